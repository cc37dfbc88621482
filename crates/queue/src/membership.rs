//! Which round of a queue a node is a member of. A node passes only on that one.
//!
//! In doubt a node starts a round, which runs every job, or it is refused.

use makespan_core::model::{WorkerName, quoted};
use serde::{Deserialize, Serialize};

/// What a node was told of its place in a CI build.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[doc(hidden)]
pub struct Claim {
    /// Its number among the `parts` that share the work.
    #[cfg_attr(feature = "schema", schema(value_type = Option<String>, min_length = 1, max_length = 256))]
    pub part: Option<WorkerName>,
    /// The build and its step.
    #[cfg_attr(feature = "schema", schema(value_type = Option<String>, min_length = 1, max_length = 256))]
    pub step: Option<WorkerName>,
    /// Different each time that the CI system runs this job again.
    #[cfg_attr(feature = "schema", schema(value_type = Option<String>, min_length = 1, max_length = 256))]
    pub attempt: Option<WorkerName>,
    /// Where the system numbers the attempts of a whole build.
    #[cfg_attr(feature = "schema", schema(format = Int64, maximum = 4_294_967_295u32))]
    pub build_attempt: Option<u32>,
    /// The members of a round agree on this, and on each of the next three that they know.
    #[cfg_attr(feature = "schema", schema(format = Int64, maximum = 4_294_967_295u32))]
    pub parts: Option<u32>,
    /// As the CI system names it.
    #[cfg_attr(feature = "schema", schema(value_type = Option<String>, min_length = 1, max_length = 256))]
    pub commit: Option<WorkerName>,
    /// The commit that is checked out.
    #[cfg_attr(feature = "schema", schema(value_type = Option<String>, min_length = 1, max_length = 256))]
    pub checkout: Option<WorkerName>,
    /// The language and its version.
    #[cfg_attr(feature = "schema", schema(value_type = Option<String>, min_length = 1, max_length = 256))]
    pub interpreter: Option<WorkerName>,
}

impl Claim {
    fn difference(&self, member: &Self) -> Option<String> {
        let terms = [
            ("commit", &self.commit, &member.commit),
            ("checkout", &self.checkout, &member.checkout),
            ("interpreter", &self.interpreter, &member.interpreter),
        ];
        let of_terms = terms.into_iter().find_map(|(name, own, theirs)| {
            let (own, theirs) = own.as_ref().zip(theirs.as_ref()).filter(|(a, b)| a != b)?;
            Some(format!(
                "its {name} is {}, and theirs {}",
                quoted(own.as_str()),
                quoted(theirs.as_str())
            ))
        });
        let parts = |claim: &Self| claim.parts.map_or("no".into(), |parts| parts.to_string());
        of_terms.or_else(|| {
            (self.parts != member.parts).then(|| {
                format!("it knows of {} parts, and they of {}", parts(self), parts(member))
            })
        })
    }

    fn is_of_later_attempt_than(&self, other: &Self) -> bool {
        self.step == other.step
            && self.build_attempt.zip(other.build_attempt).is_some_and(|(own, its)| own > its)
    }

    fn has_part_of(&self, other: &Self) -> bool {
        self.step == other.step && self.part.is_some() && self.part == other.part
    }

    /// The CI system has ended the `other`, whatever the queue has heard.
    fn replaces(&self, other: &Self) -> bool {
        self.has_part_of(other) || self.is_of_later_attempt_than(other)
    }
}

/// A node that has joined.
#[derive(Clone, Copy)]
pub(super) struct Peer<'a> {
    pub claim: &'a Claim,
    pub round: u32,
    pub is_alive: bool,
}

/// The latest.
#[derive(Clone, Copy)]
pub(super) struct Round {
    pub number: u32,
    pub has_begun: bool,
    pub has_verdict: bool,
    /// Whether two jobs of one attempt have claimed a part of the newcomer's step.
    pub is_contested: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Admission {
    Member,
    /// It `is_retry` if it follows the latest round's members in all but the attempt.
    NextRound {
        is_retry: bool,
    },
    /// Until the latest round's members have ended.
    Wait,
    /// By another leg or step.
    PartIsTaken,
    /// With the reason.
    Refused(String),
}

pub(super) fn admit<'a>(
    claim: &Claim,
    peers: impl Iterator<Item = Peer<'a>> + Clone,
    round: Round,
) -> Admission {
    let is_rival =
        |peer: Peer| claim.has_part_of(peer.claim) && claim.attempt == peer.claim.attempt;
    // Run again, the two that were refused would share a round, one of each leg.
    if claim.part.is_some() && round.is_contested || peers.clone().any(is_rival) {
        return Admission::PartIsTaken;
    }
    if peers.clone().any(|peer| peer.claim.is_of_later_attempt_than(claim)) {
        return Admission::Refused("a later attempt of the build has begun".into());
    }
    let members = || peers.clone().filter(|peer| peer.round == round.number);
    let has_members = members().next().is_some();
    let is_awaited = members().any(|it| it.is_alive && !claim.replaces(it.claim));
    let is_running = !round.has_verdict && if has_members { is_awaited } else { !round.has_begun };
    let difference = members().find_map(|member| claim.difference(member.claim));
    let is_of_step = has_members && members().all(|member| member.claim.step == claim.step);
    let has_a_place = match claim.part {
        Some(_) => is_of_step || is_running && !has_members,
        None => is_running,
    };
    let is_free = has_a_place && !members().any(|member| claim.replaces(member.claim));
    match difference {
        None if is_free => Admission::Member,
        Some(difference) if is_free && is_running => {
            Admission::Refused(format!("it differs from the nodes at work: {difference}"))
        }
        _ if is_awaited => Admission::Wait,
        _ => Admission::NextRound { is_retry: is_of_step && difference.is_none() },
    }
}
