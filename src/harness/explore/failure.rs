//! Why an execution ended early, in a sentence.

use itertools::Itertools;

use super::executions::not_repeatable;
use super::program::{Execution, Program};
use super::trace::node_name;
use crate::harness::checked::Kind;
use crate::harness::error::Error;
use crate::models::driver::Testable;
use crate::runtime::instrumented::{Abort, Act, Conflict};

const UNSEEN_ORDER: &str = "An engine sees only the types of `drop_in` and `runtime`, so this is a \
    false alarm if one of the standard library's orders the two";

pub(super) fn describe<O: Testable + ?Sized>(
    program: &Program<O>,
    execution: &Execution<O>,
    thread: usize,
    abort: &Abort,
) -> Result<(Kind, String), Error> {
    let name = |thread: usize| match thread < program.scenario.0.threads.len() {
        true => format!("thread {thread}"),
        false => "the main thread".to_owned(),
    };
    let who = name(thread);
    let at = |act: Act| act.place;
    let node = |address| node_name(&execution.log, address).unwrap_or("a node".to_owned());
    // The later act and then the earlier, with the words between them.
    let both = |conflict: &Conflict, between: &str| {
        let (later, earlier) = (conflict.later, conflict.earlier);
        format!(
            "{} {} {} at {}{between} {} {} it at {}",
            name(later.thread),
            later.verb,
            conflict.node.map_or("a cell".to_owned(), node),
            at(later),
            name(earlier.thread),
            earlier.verb,
            at(earlier),
        )
    };
    const UNORDERED: &str = ", and nothing makes that happen after";
    // The lines of our own queues would tell a user nothing.
    let own = program.subject.built_in;
    Ok(match abort {
        Abort::Deadlock => {
            let stuck = execution.pending();
            let stuck = stuck
                .as_deref()
                .unwrap_or("the thread that builds or drops the object");
            let text = format!("deadlock: nobody is left to wake {stuck}");
            (Kind::Deadlock, text)
        }
        Abort::Livelock(loops) => {
            let mut loops = loops
                .iter()
                .map(|&(thread, place)| format!("{} at {place}", name(thread)));
            let text = format!(
                "hang: every thread that can run goes round a loop which nothing ends: {}",
                loops.join(", ")
            );
            (Kind::Hang, text)
        }
        Abort::StepLimit => (
            Kind::Hang,
            format!("hang: {who} takes step after step, and never returns"),
        ),
        Abort::Crash(act) => (
            Kind::Crash,
            format!("crash: {who} {} at {}", act.verb, act.place),
        ),
        Abort::Panic(message) => (Kind::Panic, format!("{who} panicked: {message}")),
        Abort::DataRace(Some(conflict)) if !own => {
            let text = format!("data race: {}. {UNSEEN_ORDER}", both(conflict, UNORDERED));
            (Kind::DataRace, text)
        }
        Abort::UnorderedFree(conflict) if !own => {
            let text = format!(
                "use after reclaim: {}. {UNSEEN_ORDER}",
                both(conflict, UNORDERED)
            );
            (Kind::UseAfterReclaim, text)
        }
        Abort::DataRace(_) | Abort::UnorderedFree(_) => {
            let text = format!(
                "data race: nothing orders the next access of {who} after another thread's access to that memory"
            );
            (
                Kind::DataRace,
                if own {
                    text
                } else {
                    format!("{text}. {UNSEEN_ORDER}")
                },
            )
        }
        Abort::UseAfterReclaim(conflict) => {
            let what = match conflict.earlier.verb {
                _ if own => format!("{who} touches a node that could already be freed"),
                "retires" => both(conflict, ", unprotected, after"),
                _ => both(conflict, ", after"),
            };
            (Kind::UseAfterReclaim, format!("use after reclaim: {what}"))
        }
        Abort::DoubleRetire(_) if own => (
            Kind::DoubleRetire,
            format!("double retire: {who} retires a node again"),
        ),
        Abort::DoubleRetire(conflict) => (
            Kind::DoubleRetire,
            format!("double free: {}", both(conflict, ", after")),
        ),
        Abort::Leak(nodes, address, made) => {
            let mut text = format!("leak: the queue is gone, and never freed {nodes} of its nodes");
            if !own {
                text += &format!(
                    ", such as {}, which {} allocates at {}. Only `drop_in`'s types are seen to free a \
                     node. `Subject::allow_leaks` turns this check off",
                    node(*address),
                    name(made.thread),
                    at(*made)
                );
            }
            (Kind::Leak, text)
        }
        Abort::Diverged => return Err(not_repeatable(&program.subject.name)),
        Abort::Unsupported(_)
        | Abort::Blocked
        | Abort::NewRaces
        | Abort::Again
        | Abort::UnseenSharing
        | Abort::OutOfWords
        | Abort::OutOfMemory
        | Abort::Cancelled => {
            unreachable!("the stream of executions ends at these")
        }
    })
}
