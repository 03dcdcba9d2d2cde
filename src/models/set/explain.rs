//! Why a result in a set is impossible: what last happened to its key when the sweep got stuck.

use super::bits;
use crate::check::Limits;
use crate::check::timeline::Id;
use crate::models::container::ranked::Ranked;
use crate::models::container::{Op, Terms, Wording};
use crate::models::describe::Blame;

pub(super) fn blame(
    terms: &Terms,
    core: &Ranked,
    wording: Wording,
    limits: &Limits,
) -> Option<Blame> {
    let (mut order, stuck) = bits::sweep(core, limits, &mut |_| ()).ok()?;
    let (stuck, timeline) = (stuck?, &core.timeline);
    let position = |id: Id| timeline[id].position as usize;
    let op @ Op::Keyed(_, key, Some(reply)) = core.history.operations()[position(stuck)].action
    else {
        return None;
    };
    order.retain(|&id| core.action(id).rank == core.action(stuck).rank);
    let (key, mut cited) = ((wording.key)(key), Vec::new());
    let mut cite = |id: Id| {
        cited.push(position(id));
        (wording.place)(position(id))
    };
    let error = match order.iter().rposition(|&id| !core.action(id).kind.looks()) {
        None => format!("no add of {key} that can have succeeded was called by then"),
        Some(at) => {
            let (flip, precedes) = (order[at], |id: &&Id| {
                timeline[**id].ret < timeline[stuck].call
            });
            let [own, state, other] = match core.action(flip).kind.inserts() {
                true => ["add", "in", "remove"],
                false => ["remove", "out of", "add"],
            };
            let place = cite(flip);
            let seen = order[at..].iter().find(precedes).filter(|&&id| id != flip);
            let seen = seen.map_or(String::new(), |&id| format!(", as {} shows", cite(id)));
            format!(
                "the {own} at {place} left {key} {state} the set{seen}, and no {other} is left to undo that in time"
            )
        }
    };
    let (place, name) = ((wording.place)(position(stuck)), terms.name(op));
    Some(Blame {
        culprit: position(stuck),
        sentence: format!("At {place}, {name} {key} returned {reply}, but {error}."),
        cited,
        counted: Vec::new(),
    })
}
