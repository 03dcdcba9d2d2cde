//! Why an execution ended early, in a sentence.

use itertools::Itertools;

use super::program::{Execution, Program};
use super::trace::{node, object, thread_name};
use crate::engine::{Conflict, Failure};
use crate::harness::checked::Kind;

const UNSEEN_ORDER: &str = "An engine sees only the types of `drop_in` and `runtime`, so this is a \
    false alarm if one of the standard library's orders the two";

pub(super) fn describe(
    program: &Program,
    execution: &Execution,
    thread: usize,
    failure: &Failure,
) -> (Kind, String) {
    let name = |thread| thread_name(thread, program.scenario.0.threads.len());
    let who = name(thread);
    // The later act and then the earlier, with the words between them.
    let both = |conflict: &Conflict, between: &str| {
        let (later, earlier) = (conflict.later, conflict.earlier);
        format!(
            "{} {} {} at {}{between} {} {} it at {}",
            name(later.thread),
            later.verb,
            object(&execution.log, conflict),
            later.place,
            name(earlier.thread),
            earlier.verb,
            earlier.place,
        )
    };
    const UNORDERED: &str = ", and nothing makes that happen after";
    let without_lines = program.subject.properties.names_steps;
    match failure {
        Failure::Deadlock => {
            let stuck = execution.pending();
            let stuck = stuck
                .as_deref()
                .unwrap_or("the thread that builds or drops the object");
            let text = format!("deadlock: nobody is left to wake {stuck}");
            (Kind::Deadlock, text)
        }
        Failure::Livelock(loops) => {
            let mut loops = loops
                .iter()
                .map(|&(thread, place)| format!("{} at {place}", name(thread)));
            let text = format!(
                "hang: every thread that can run goes round a loop which nothing ends: {}",
                loops.join(", ")
            );
            (Kind::Hang, text)
        }
        Failure::Endless => (
            Kind::Hang,
            format!("hang: {who} takes step after step, and never returns"),
        ),
        Failure::Crash(act) => (
            Kind::Crash,
            format!("crash: {who} {} at {}", act.verb, act.place),
        ),
        Failure::Panic(message) => (Kind::Panic, format!("{who} panicked: {message}")),
        Failure::DataRace(Some(conflict)) if !without_lines => {
            let advice = match program.subject.foreign {
                Some(_) => {
                    "If the race is intended, or code that depq-check did not compile orders the two, pass --allow-races"
                }
                None => UNSEEN_ORDER,
            };
            let text = format!("data race: {}. {advice}", both(conflict, UNORDERED));
            (Kind::DataRace, text)
        }
        Failure::UnorderedFree(conflict) if !without_lines => {
            let text = format!(
                "use after reclaim: {}. {UNSEEN_ORDER}",
                both(conflict, UNORDERED)
            );
            (Kind::UseAfterReclaim, text)
        }
        Failure::DataRace(_) | Failure::UnorderedFree(_) => {
            let mut text = format!(
                "data race: nothing orders the next access of {who} after another thread's access to that memory"
            );
            if !without_lines {
                text += &format!(". {UNSEEN_ORDER}");
            }
            (Kind::DataRace, text)
        }
        Failure::UseAfterReclaim(conflict) => {
            let what = match conflict.earlier.verb {
                _ if without_lines => format!("{who} touches a node that could already be freed"),
                "retires" => both(conflict, ", unprotected, after"),
                _ => both(conflict, ", after"),
            };
            (Kind::UseAfterReclaim, format!("use after reclaim: {what}"))
        }
        Failure::DoubleRetire(_) if without_lines => (
            Kind::DoubleRetire,
            format!("double retire: {who} retires a node again"),
        ),
        Failure::DoubleRetire(conflict) => (
            Kind::DoubleRetire,
            format!("double free: {}", both(conflict, ", after")),
        ),
        Failure::Leak(nodes, address, made) => {
            let mut text = format!("leak: the queue is gone, and never freed {nodes} of its nodes");
            if !without_lines {
                text += &format!(
                    ", such as {}, which {} allocates at {}. Only `drop_in`'s types are seen to free a \
                     node. `Subject::allow_leaks` turns this check off",
                    node(&execution.log, *address),
                    name(made.thread),
                    made.place
                );
            }
            (Kind::Leak, text)
        }
    }
}
