//! A team member as part of an automaton: its ports, its heartbeat, and its facts and behaviours.

use std::time::Duration;

use ethogram_core::units::Length;
use ethogram_core::{Context, Metrics, Output, Setup, Timer};

use super::member::{Beacon, Member};
use crate::automaton::{Automaton, Kind, Outcome, Param, Repertoire, Skills};

const MAX_MEMBERS: u32 = 1000;
const ABOUT_MEMBER: &str = "Its number in the team, which no other member has. A tie goes to the lower.";

/// Gives an automaton the ports `team`, the behaviours `elect`, `meet` and `regroup`, and the facts
/// `leader`, `partner_lost` and `called_off`.
pub struct Teammate {
    member: Member,
    size: usize,
    heartbeat: Duration,
    patience: Duration,
    lost: bool,
    offer: Vec<f64>,
    /// Whether it won the last election that it saw to the end.
    led: Option<bool>,
    /// Whether it tells the user who leads: live, where there is no ethogram to look at yet.
    announces: bool,
    out: Output<Beacon>,
    beat: Timer,
}

impl Teammate {
    /// Declares all that, if the node has the parameter `member`. `get` and `get_mut` find the result in the robot.
    pub fn build<S: Skills>(
        setup: &mut Setup<Automaton<S>>,
        words: &mut Repertoire<S>,
        get: fn(&S) -> Option<&Self>,
        get_mut: fn(&mut S) -> Option<&mut Self>,
    ) -> Option<Self> {
        let number = setup.optional("member", ABOUT_MEMBER);
        Self::declare(number, setup, words, get, get_mut)
    }

    /// As [`build`](Self::build), for a robot that is always in a team.
    pub fn build_required<S: Skills>(
        setup: &mut Setup<Automaton<S>>,
        words: &mut Repertoire<S>,
        get: fn(&S) -> Option<&Self>,
        get_mut: fn(&mut S) -> Option<&mut Self>,
    ) -> Option<Self> {
        let number = setup.required("member", ABOUT_MEMBER);
        Self::declare(number.or(Some(0)), setup, words, get, get_mut).filter(|_| number.is_some())
    }

    fn declare<S: Skills>(
        number: Option<u32>,
        setup: &mut Setup<Automaton<S>>,
        words: &mut Repertoire<S>,
        get: fn(&S) -> Option<&Self>,
        get_mut: fn(&mut S) -> Option<&mut Self>,
    ) -> Option<Self> {
        let size = setup.param("members", 2_u32, "How many the team has.");
        setup.check((1..=MAX_MEMBERS).contains(&size), "members", "from 1 to 1000");
        let heartbeat =
            setup.period("heartbeat", Duration::from_millis(250), "How often it repeats itself to the team.");
        let patience =
            setup.period("patience", Duration::from_secs(15), "A partner that is silent for so long is lost.");
        setup.check(patience > heartbeat, "patience", "longer than `heartbeat`");
        setup.fixed(&["member", "members"], "the other members count on it");
        let member = Member::new(number?, size as usize, 0, Duration::ZERO);
        let hear = move |node: &mut Automaton<S>, beacon: Beacon, ctx: &mut Context| {
            get_mut(&mut node.skills).into_iter().for_each(|team| team.hear(beacon.clone(), ctx));
            node.step(ctx);
        };
        setup.input("team", "The other members' `team` outputs.", hear).optional();
        let beat = setup.timer("heartbeat", move |node, ctx| {
            let Some(team) = get_mut(&mut node.skills) else { return };
            team.send_beacon(ctx);
            if team.check_partner_lost(ctx) {
                node.step(ctx);
            }
        });
        words.reading("leader", move |skills| get(skills)?.leads());
        words.reading("partner_lost", move |skills| Some(get(skills)?.lost));
        words.reading("called_off", move |skills| Some(get(skills)?.member.is_called_off()));
        words.behaviour("elect", &[Param::required("distance", Kind::Length)], move |args| {
            let mut bid = Some(args.get::<Length>("distance"));
            move |skills: &mut S, ctx: &mut Context| get_mut(skills)?.elect(bid.take(), ctx)
        });
        words.behaviour("meet", &[], move |_| {
            let mut arriving = true;
            move |skills: &mut S, ctx: &mut Context| get_mut(skills)?.meet(std::mem::take(&mut arriving), ctx)
        });
        let regroup = move |skills: &mut S, ctx: &mut Context| {
            let team = get_mut(skills)?;
            team.member.regroup();
            team.send_beacon(ctx);
            Some(Outcome::Success)
        };
        words.behaviour("regroup", &[], move |_| regroup).ends(&[Outcome::Success]);
        let out = setup.output("team", "All that it has to tell the other members.");
        Some(Self {
            member,
            size: size as usize,
            heartbeat,
            patience,
            lost: false,
            offer: Vec::new(),
            led: None,
            announces: setup.is_live(),
            out,
            beat,
        })
    }

    /// Starts the heartbeat. Call it from [`Skills::start`].
    pub fn start(&mut self, ctx: &mut Context) {
        // A restarted node may draw the same numbers again, but not at the same time.
        let life = ctx.rng().bits() ^ ctx.now().as_nanos() as u64;
        self.member = Member::new(self.member.number(), self.size, life, ctx.now());
        ctx.every(self.beat, self.heartbeat);
    }

    /// Takes over the times of `fresh`, and stays in the team. Call it from [`Skills::retune`].
    pub fn retune(&mut self, fresh: &Self, ctx: &mut Context) {
        self.patience = fresh.patience;
        if std::mem::replace(&mut self.heartbeat, fresh.heartbeat) != self.heartbeat {
            ctx.every(self.beat, self.heartbeat);
        }
    }

    /// Reports `leader` (1 or 0, once there has been an election) and `rounds`.
    pub fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("leader", self.led.map_or(f64::NAN, f64::from));
        metrics.set("rounds", self.member.round().saturating_add(1) as f64);
    }

    /// Whether this member leads the round. `None` until the election is over.
    pub fn leads(&self) -> Option<bool> {
        self.member.leader().map(|leader| leader == self.member.number())
    }

    /// Sets what it brings to its next `meet`.
    pub fn offer(&mut self, numbers: Vec<f64>) {
        self.offer = numbers;
    }

    /// What the leader last brought to a `meet` that this member has gone through.
    pub fn agreed(&self) -> &[f64] {
        self.member.agreed()
    }

    fn send_beacon(&mut self, ctx: &mut Context) {
        ctx.send(self.out, self.member.beacon());
    }

    /// Says whether `partner_lost` changed.
    fn check_partner_lost(&mut self, ctx: &mut Context) -> bool {
        let lost = self.member.silence(ctx.now()) >= self.patience;
        std::mem::replace(&mut self.lost, lost) != lost
    }

    fn hear(&mut self, beacon: Beacon, ctx: &mut Context) {
        if beacon.member == self.member.number() && self.size > 1 && self.lost {
            ctx.log(format_args!(
                "it hears member {}, which is its own number: give each `member` its own",
                beacon.member
            ));
        }
        // A beacon that was held up says that its sender was alive then, not that it is now.
        self.member.hear(beacon, ctx.sent_at());
        self.check_partner_lost(ctx);
    }

    fn elect(&mut self, bid: Option<Length>, ctx: &mut Context) -> Option<Outcome> {
        if let Some(distance) = bid {
            self.member.bid(distance.si());
            self.send_beacon(ctx);
        }
        if self.member.is_called_off() {
            return Some(Outcome::Failure);
        }
        let leader = self.member.leader()?;
        ctx.note("leader", leader);
        if self.announces {
            ctx.log(format_args!("member {leader} leads"));
        }
        self.led = self.leads();
        Some(Outcome::Success)
    }

    fn meet(&mut self, arriving: bool, ctx: &mut Context) -> Option<Outcome> {
        if arriving {
            self.member.arrive(std::mem::take(&mut self.offer));
            self.send_beacon(ctx);
        }
        if self.member.is_called_off() {
            Some(Outcome::Failure)
        } else {
            self.member.pass().then_some(Outcome::Success)
        }
    }
}
