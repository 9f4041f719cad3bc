//! Streams from one host to each of its neighbours, for reliable edges and for links that may be slow.
//!
//! The receiver answers each datagram with a receipt. Those tell the sender how long the link's queue is, so that bulk
//! traffic holds up nothing else, and which reliable messages it must send again.

mod datagram;
mod flow;
mod meter;
mod pacer;
mod sender;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use bytes::Bytes;
use datagram::{Body, Datagram, Receipt};
pub use datagram::{Order, Progress};
use flow::Flow;
use sender::Sender;

use super::heartbeat::Buffer;
use super::receiver::Garbage;
use super::wire;
use crate::message::{Header, Nanos};
use crate::topology::Topology;
use crate::units::format_data_rate;

/// A neighbour that has streams, as its heartbeat shows it.
#[derive(Clone, Default)]
pub struct Neighbour {
    pub host: usize,
    pub epoch: u64,
    /// It has heard this run of ours, and has not ended.
    pub is_ready: bool,
    /// Our outputs that it takes, each with its buffer if it is reliable. One that it takes in both ways stands twice.
    pub(super) takes: Vec<(usize, Option<Buffer>)>,
    /// Its ordinary edges go by the stream too, since it is on another machine.
    pub is_paced: bool,
    /// It may have yet to take our last reload, so it may lack some reliable edges for now.
    pub(super) is_behind: bool,
}

/// A datagram for a host.
#[derive(Clone)]
pub struct Outgoing {
    pub host: usize,
    pub bytes: Bytes,
    /// The output, whether it is reliable, and the first and the last of its messages that this completes.
    pub completes: Option<(usize, bool, [u64; 2])>,
}

/// Messages of one output, for its [`Receiver`](super::Receiver).
pub struct Incoming {
    pub output: usize,
    /// The sender's run.
    pub epoch: u64,
    /// On the sender's clock.
    pub sent_at: Nanos,
    /// `None` unless it is reliable.
    pub order: Option<Order>,
    pub messages: Bytes,
}

struct Peer {
    neighbour: Neighbour,
    sender: Sender,
    /// Its outputs that we take reliably.
    reliable: Vec<usize>,
    /// The serial number of its latest datagram, and when that came, until the receipt has left.
    owed: Option<(u64, Nanos)>,
    notices: Vec<Body>,
}

impl Peer {
    fn progress(&self, graph: &Topology, of: impl Fn(usize) -> Progress) -> Vec<(String, Progress)> {
        self.reliable.iter().map(|&output| (graph.outputs[output].name.clone(), of(output))).collect()
    }
}

pub struct Streams {
    graph: Arc<Topology>,
    host: usize,
    epoch: u64,
    peers: BTreeMap<usize, Peer>,
    warnings: VecDeque<String>,
    /// The nodes are about to stop.
    is_ending: bool,
}

/// What goes in.
impl Streams {
    /// Reliable messages are kept from the start, also for a host that has yet to come.
    pub fn new(graph: &Arc<Topology>, host: usize, epoch: u64) -> Self {
        let mut streams = Self {
            graph: graph.clone(),
            host,
            epoch,
            peers: BTreeMap::new(),
            warnings: VecDeque::new(),
            is_ending: false,
        };
        streams.reload(graph);
        streams
    }

    /// Takes the edges of a reloaded graph. Those that it keeps lose nothing.
    pub fn reload(&mut self, graph: &Arc<Topology>) {
        self.graph = graph.clone();
        for (&host, peer) in &mut self.peers {
            let is_taken = |flow: &Flow| {
                let mut edges =
                    graph.outputs[flow.output].edges.iter().filter(|&&edge| graph.ends(edge).1.host == host);
                edges.any(|&edge| graph.edges[edge].queue.is_reliable == flow.buffer.is_some())
            };
            peer.sender.flows.retain(is_taken);
            peer.neighbour.takes.retain(|(output, _)| !graph.outputs[*output].is_removed);
            peer.reliable.clear();
        }
        for index in graph.open_edges().filter(|&edge| graph.edges[edge].queue.is_reliable) {
            let ((from, to), output) = (graph.ends(index), graph.edges[index].output);
            if from.host == self.host && to.host != self.host {
                let (flows, buffer) = (&mut self.peer(to.host).sender.flows, Buffer::of(graph, output, to.host));
                let kept = flows.iter().position(|flow| flow.output == output && flow.buffer.is_some());
                let flow =
                    kept.map_or_else(|| Flow::new(output, &graph.outputs[output], buffer), |at| flows.remove(at));
                flows.push_mut(flow).buffer = buffer;
            } else if to.host == self.host && from.host != self.host {
                let reliable = &mut self.peer(from.host).reliable;
                reliable.extend(Some(output).filter(|output| !reliable.contains(output)));
            }
        }
    }

    /// Sends nothing more to a host until it is connected again. Its reliable messages are kept.
    pub fn suspend(&mut self, host: usize) {
        self.peers.get_mut(&host).into_iter().for_each(|peer| peer.neighbour.is_ready = false);
    }

    fn peer(&mut self, host: usize) -> &mut Peer {
        self.peers.entry(host).or_insert_with(|| {
            let (neighbour, sender) = (Neighbour { host, ..Neighbour::default() }, Sender::new(Vec::new(), 0));
            Peer { neighbour, sender, reliable: Vec::new(), owed: None, notices: Vec::new() }
        })
    }

    /// Opens, changes or closes the stream to a neighbour.
    pub fn connect(&mut self, now: Nanos, neighbour: Neighbour) {
        let (graph, peer) = (self.graph.clone(), self.peer(neighbour.host));
        let mut flows = std::mem::take(&mut peer.sender.flows);
        if peer.neighbour.epoch != neighbour.epoch {
            flows.retain(|flow| flow.buffer.is_some());
            flows.iter_mut().filter(|_| peer.neighbour.epoch != 0).for_each(Flow::restart);
            (peer.sender, peer.owed) = (Sender::new(Vec::new(), now), None);
        }
        for &(output, buffer) in neighbour.takes.iter().filter(|(_, buffer)| buffer.is_some() || neighbour.is_paced) {
            let kept = flows.iter().position(|flow| flow.output == output && flow.buffer.is_some() == buffer.is_some());
            let new = || Flow::new(output, &graph.outputs[output], buffer);
            peer.sender.flows.push(kept.map_or_else(new, |at| flows.swap_remove(at)));
        }
        peer.sender.flows.extend(flows.into_iter().filter(|flow| neighbour.is_behind && flow.buffer.is_some()));
        peer.neighbour = neighbour;
    }

    /// Sends the ordinary edges to a neighbour by its stream, as if it were on another machine.
    pub fn pace(&mut self, now: Nanos, host: usize) {
        let neighbour = Neighbour { is_paced: true, ..self.peer(host).neighbour.clone() };
        if neighbour.epoch != 0 {
            self.connect(now, neighbour);
        }
    }

    /// Queues a message for every host that takes its output by a stream.
    pub fn offer(&mut self, now: Nanos, output: usize, header: Header, body: &Bytes) {
        for Peer { neighbour, sender, notices, .. } in self.peers.values_mut() {
            let is_measurable = neighbour.is_ready && sender.pacer.has_filled && !sender.is_down(now);
            for flow in sender.flows.iter_mut().filter(|flow| flow.output == output && !flow.has_had(header.seq)) {
                let (had_overflowed, is_reliable) = (flow.overflowed > 0, flow.buffer.is_some());
                let edges = || edges_to(&self.graph, output, neighbour.host, Some(is_reliable));
                flow.offer(now, header, body);
                if flow.overflowed > 0 && !had_overflowed {
                    let line = format!("the buffer of the reliable edge {} is full, so messages are lost", edges());
                    self.warnings.push_back(line);
                }
                if !is_measurable {
                    flow.meter.restart();
                } else if let Some([offered, carried]) = flow.meter.offer(now, wire::LENGTH + body.len()) {
                    self.warnings.push_back(too_slow(
                        &self.graph,
                        [self.host, neighbour.host],
                        &edges(),
                        offered,
                        carried,
                    ));
                    notices.push(Body::TooSlow { port: self.graph.outputs[output].name.clone(), offered, carried });
                }
            }
        }
    }

    /// Starts each reliable flow of a latched output that has had no message yet with the output's last.
    pub fn offer_latched(&mut self, now: Nanos, output: usize, header: Header, body: &Bytes) {
        let flows = self.peers.values_mut().flat_map(|peer| &mut peer.sender.flows);
        let is_new = |flow: &&mut Flow| flow.output == output && flow.buffer.is_some() && !flow.has_had(0);
        flows.filter(is_new).for_each(|flow| flow.offer(now, header, body));
    }

    /// Sends a latched value again to a host that lacks it, unless it is still on its way.
    pub fn resend(&mut self, host: usize, output: usize, header: Header, body: Bytes) {
        let Sender { flows, pacer, .. } = &mut self.peer(host).sender;
        let flow = flows.iter_mut().find(|flow| flow.output == output && flow.buffer.is_none());
        if let Some(flow) = flow.filter(|flow| flow.held().len() == 0 && pacer.is_acknowledged(flow.serial)) {
            flow.push(header, body);
        }
    }

    /// Takes no more reliable messages, so that their senders keep them for this host's next run.
    pub fn stop_taking(&mut self) {
        self.is_ending = true;
    }

    /// Tells the senders of reliable messages how far the nodes have got, once those have stopped.
    pub fn say_goodbye(&mut self, progress: impl Fn(usize) -> Progress) {
        for peer in self.peers.values_mut().filter(|peer| !peer.reliable.is_empty()) {
            peer.notices.push(Body::Goodbye(peer.progress(&self.graph, &progress)));
        }
    }

    /// Takes a datagram, and gives the messages in it.
    pub fn receive(&mut self, now: Nanos, bytes: &Bytes) -> Result<Option<Incoming>, Garbage> {
        let (Datagram { from, epochs, body }, messages) = Datagram::decode(bytes).ok_or(Garbage)?;
        let host = self.graph.hosts.iter().position(|host| *host == from).ok_or(Garbage)?;
        let Some(peer) = self.peers.get_mut(&host).filter(|peer| epochs == [peer.neighbour.epoch, self.epoch]) else {
            return Ok(None);
        };
        let graph = &self.graph;
        let find = |port: &str| graph.find_output(port).filter(|&at| graph.nodes[graph.outputs[at].node].host == host);
        match body {
            Body::Receipt(receipt) => peer.sender.handle_receipt(now, &receipt, graph),
            Body::Probe { serial } => peer.owed = peer.owed.max(Some((serial, now))),
            Body::Goodbye(progress) => {
                peer.neighbour.is_ready = false;
                peer.sender.with_progress(&progress, graph, Flow::take_back);
            }
            Body::Data { order: Some(_), .. } if self.is_ending => {}
            Body::Data { serial, port, sent_at, order } => {
                peer.owed = peer.owed.max(Some((serial, now)));
                let output = find(&port).ok_or(Garbage)?;
                return Ok(Some(Incoming { output, epoch: epochs[0], sent_at, order, messages }));
            }
            Body::TooSlow { port, offered, carried } => {
                let edges = edges_to(graph, find(&port).ok_or(Garbage)?, self.host, None);
                self.warnings.push_back(too_slow(graph, [host, self.host], &edges, offered, carried));
            }
        }
        Ok(None)
    }
}

/// What comes out.
impl Streams {
    /// All datagrams that may leave now. `progress` is asked of each output that we take reliably.
    pub fn poll_transmit(&mut self, now: Nanos, progress: impl Fn(usize) -> Progress) -> Vec<Outgoing> {
        let (graph, mut all) = (&self.graph, Vec::new());
        for (&host, peer) in &mut self.peers {
            let epochs = [self.epoch, peer.neighbour.epoch];
            let mut send = |body, messages: &[u8], completes| {
                let bytes = Datagram { from: graph.hosts[self.host].clone(), epochs, body }.encode(messages);
                all.push(Outgoing { host, bytes, completes });
            };
            if let Some((serial, arrived)) = peer.owed.take() {
                let progress = peer.progress(graph, &progress);
                send(Body::Receipt(Receipt { serial, arrived, progress }), &[], None);
            }
            peer.notices.drain(..).for_each(|notice| send(notice, &[], None));
            while peer.neighbour.is_ready
                && let Some((body, segment)) = peer.sender.poll(now, graph, self.epoch)
            {
                let completes = segment.as_ref().and_then(|(at, it)| Some((*at, it.order.is_some(), it.completes?)));
                send(body, segment.as_ref().map_or(&[], |(_, segment)| &segment.messages), completes);
            }
        }
        all
    }

    /// When [`poll_transmit`](Self::poll_transmit) may next have a datagram, unless something goes in first.
    pub fn poll_timeout(&self, now: Nanos) -> Option<Nanos> {
        self.ready().filter_map(|peer| peer.sender.poll_timeout(now)).min()
    }

    pub fn poll_warning(&mut self) -> Option<String> {
        self.warnings.pop_front()
    }
}

/// How things stand.
impl Streams {
    fn ready(&self) -> impl Iterator<Item = &Peer> {
        self.peers.values().filter(|peer| peer.neighbour.is_ready)
    }

    /// The outputs that some host takes by its stream.
    pub fn outputs(&self) -> impl Iterator<Item = usize> {
        self.peers.values().flat_map(|peer| &peer.sender.flows).map(|flow| flow.output)
    }

    /// The run of a host that the stream to it is open to.
    pub fn open_to(&self, host: usize) -> Option<u64> {
        self.peers.get(&host).filter(|peer| peer.neighbour.is_ready).map(|peer| peer.neighbour.epoch)
    }

    /// Whether a host that still answers has yet to get something.
    pub fn is_busy(&self, now: Nanos) -> bool {
        let is_busy = |Peer { sender, .. }: &Peer| {
            let is_under_way = |flow: &Flow| flow.has_unsent() || !sender.pacer.is_acknowledged(flow.serial);
            !sender.is_down(now) && sender.flows.iter().any(is_under_way)
        };
        self.ready().any(is_busy)
    }

    /// The numbers of an output's messages that wait for a host, or for its receipt.
    pub fn held(&self, host: usize, output: usize, is_reliable: bool) -> impl Iterator<Item = u64> {
        let flows = self.peers.get(&host).into_iter().flat_map(|peer| &peer.sender.flows);
        flows.filter(move |flow| flow.output == output && flow.buffer.is_some() == is_reliable).flat_map(Flow::held)
    }

    /// A line for each reliable edge whose receiver has not confirmed a message from before the time `since`.
    pub fn undelivered(&self, since: Nanos) -> Vec<String> {
        let flows = self.peers.iter().flat_map(|(host, peer)| peer.sender.flows.iter().map(move |flow| (*host, flow)));
        let line = |(host, flow): (usize, &Flow)| {
            let (count, edges) = (flow.held().len(), edges_to(&self.graph, flow.output, host, Some(true)));
            format!("the run ends with {count} messages of the reliable edge {edges} not confirmed")
        };
        flows.filter(|(_, flow)| flow.buffer.is_some() && flow.holds_older_than(since)).map(line).collect()
    }
}

/// Names the edges from an output to a host: the reliable ones, the others, or all.
fn edges_to(graph: &Topology, output: usize, host: usize, are_reliable: Option<bool>) -> String {
    let is_meant = |&&edge: &&usize| {
        graph.ends(edge).1.host == host && are_reliable.is_none_or(|it| it == graph.edges[edge].queue.is_reliable)
    };
    let inputs: Vec<_> = graph.outputs[output].edges.iter().filter(is_meant).map(|&at| graph.input_name(at)).collect();
    format!("from `{}` to `{}`", graph.outputs[output].name, inputs.join("`, `"))
}

fn too_slow(graph: &Topology, hosts: [usize; 2], edges: &str, offered: u64, carried: u64) -> String {
    let ([from, to], [offered, carried]) =
        (hosts.map(|host| &graph.hosts[host]), [offered, carried].map(|bytes| format_data_rate(bytes as f64 * 8.0)));
    format!(
        "the link from `{from}` to `{to}` is too slow for the edge {edges}: {offered} are sent, and {carried} get through"
    )
}
