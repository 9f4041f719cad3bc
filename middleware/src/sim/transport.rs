//! The simulated links between hosts. They carry the same bytes as the real ones.

use std::collections::BTreeMap;

use super::faults::{Fault, FaultKind};
use crate::Rng;
use crate::engine::{Core, Parcel, Route, Work};
use crate::graph::Plan;
use crate::message::{Nanos, nanos};

/// The latency of a sound link, about that of Zenoh on loopback.
const LATENCY: Nanos = 100_000;
/// How often a latched value that was lost is sent again, as the live heartbeat does.
const RELATCH: Nanos = 250_000_000;

#[derive(Default)]
struct Link {
    /// Nothing if the edge stays on its host, or stands for physics.
    hosts: Option<[usize; 2]>,
    rng: Option<Rng>,
    in_flight: u64,
    last_arrival: Nanos,
    newest_seq: u64,
}

enum Flight {
    Arrive(Parcel),
    Retry(Parcel),
}

pub(super) struct Transport {
    seed: u64,
    links: Vec<Link>,
    /// By time of arrival, then of departure.
    flights: BTreeMap<(Nanos, u64), Flight>,
    departures: u64,
    /// The faults that are on, each with its hosts.
    pub troubles: Vec<(Fault, Vec<usize>)>,
}

impl Transport {
    /// Takes over the edges between hosts.
    pub(super) fn new(core: &mut Core, seed: u64) -> Self {
        let graph = &core.graph;
        let link = |edge| Link { hosts: graph.link_of(edge), ..Link::default() };
        let links: Vec<_> = (0..graph.edges.len()).map(link).collect();
        for route in core.outputs.iter_mut().flat_map(|output| &mut output.routes) {
            if let Route::Local(edge) = *route
                && links[edge].hosts.is_some()
            {
                *route = Route::Link(edge);
            }
        }
        Self { seed, links, flights: BTreeMap::new(), departures: 0, troubles: Vec::new() }
    }

    /// Whether nothing at all gets from one of these hosts to the other.
    pub(super) fn is_cut(&self, hosts: [usize; 2]) -> bool {
        let cuts =
            |fault: &Fault| fault.kind == FaultKind::Partition || fault.kind == FaultKind::Loss && fault.rate >= 1.0;
        self.troubles.iter().any(|(fault, named)| cuts(fault) && named.iter().all(|host| hosts.contains(host)))
    }

    pub(super) fn in_flight(&self, edge: usize) -> u64 {
        self.links[edge].in_flight
    }

    #[inline]
    pub(super) fn next_due(&self) -> Option<Nanos> {
        self.flights.first_key_value().map(|((time, _), _)| *time)
    }

    /// Picks up what has been sent.
    pub(super) fn collect(&mut self, core: &mut Core) {
        for parcel in std::mem::take(&mut core.outbound) {
            self.links[parcel.edge].newest_seq = parcel.header.seq;
            self.depart(parcel.header.time, parcel, core);
        }
    }

    fn depart(&mut self, now: Nanos, mut parcel: Parcel, core: &mut Core) {
        let link = &mut self.links[parcel.edge];
        let Some(hosts) = link.hosts else { return self.fly(now, Flight::Arrive(parcel)) };
        let rng = link.rng.get_or_insert_with(|| Rng::new(self.seed, &link_name(&core.graph, parcel.edge)));
        let (mut arrival, mut lost, mut copies, mut straggles) = (now + LATENCY, false, 1, 0);
        for (fault, _) in self.troubles.iter().filter(|(_, named)| named.iter().all(|host| hosts.contains(host))) {
            match fault.kind {
                FaultKind::Partition => lost = true,
                FaultKind::Loss => lost |= rng.chance(fault.rate),
                FaultKind::Delay => arrival += nanos(fault.by),
                FaultKind::Duplicate if rng.chance(fault.rate) => copies += 1,
                FaultKind::Reorder if rng.chance(fault.rate) => {
                    straggles += rng.uniform(0.0, nanos(fault.by) as f64) as Nanos
                }
                _ => {}
            }
        }
        if lost {
            return match core.graph.edges[parcel.edge].latched {
                true => self.fly(now + RELATCH, Flight::Retry(parcel)),
                false => lose(core, parcel.edge),
            };
        }
        // A link keeps its order, also when a delay ends.
        link.last_arrival = link.last_arrival.max(arrival);
        let arrival = link.last_arrival + straggles;
        parcel.header.lineage.depth = core.graph.depth_across_link(parcel.header.lineage.depth);
        for parcel in std::iter::repeat_n(parcel, copies) {
            self.fly(arrival, Flight::Arrive(parcel));
        }
    }

    fn fly(&mut self, until: Nanos, flight: Flight) {
        let (Flight::Arrive(parcel) | Flight::Retry(parcel)) = &flight;
        self.links[parcel.edge].in_flight += 1;
        self.departures += 1;
        self.flights.insert((until, self.departures), flight);
    }

    /// Ends the first flight.
    pub(super) fn land(&mut self, core: &mut Core) {
        let Some(((now, _), flight)) = self.flights.pop_first() else { return };
        let (Flight::Arrive(Parcel { edge, .. }) | Flight::Retry(Parcel { edge, .. })) = flight;
        self.links[edge].in_flight -= 1;
        match flight {
            Flight::Retry(parcel) if parcel.header.seq == self.links[edge].newest_seq => self.depart(now, parcel, core),
            Flight::Retry(_) => lose(core, edge),
            Flight::Arrive(parcel) => {
                match core.edges[edge].lane.as_mut().map(|lane| lane.push_bytes(parcel.header, &parcel.bytes)) {
                    Some(Ok(true)) => core.ready.push_back(Work::Input(edge)),
                    Some(Err(error)) => {
                        let name = &core.graph.outputs[core.graph.edges[edge].output].name;
                        core.end(crate::engine::Ending::Failed(format!(
                            "a message of `{name}` cannot cross between hosts: {error}"
                        )));
                        lose(core, edge);
                    }
                    _ => {}
                }
            }
        }
    }
}

fn link_name(graph: &Plan, edge: usize) -> String {
    format!("{} {}", graph.outputs[graph.edges[edge].output].name, graph.input_name(edge))
}

fn lose(core: &mut Core, edge: usize) {
    if let Some(lane) = &mut core.edges[edge].lane {
        lane.lose();
    }
}
