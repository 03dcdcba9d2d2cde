//! An operation on a container that is yet to be performed.

use itertools::Itertools;

use super::traits::{Depq, Handle};
use crate::End;
use crate::harness::driver::action::Action;
use crate::history::spelling::whole_number;
use crate::models::BuiltInModel;
use crate::models::container::{Answer, Container, Op, Verb};
use crate::words::suggestion;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Request {
    Insert(i64),
    Extract(End),
    Peek(End),
    Remove(i64),
    Contains(i64),
}

/// Performs `$request` by the methods that [`Depq`] and [`Handle`] both have.
macro_rules! perform {
    ($request:expr, $queue:expr) => {
        $request.answered(Answer::from(match $request {
            Request::Insert(key) => {
                $queue.insert(key);
                None
            }
            Request::Extract(End::Min) => $queue.extract_min(),
            Request::Extract(End::Max) => $queue.extract_max(),
            Request::Peek(End::Min) => $queue.peek_min(),
            Request::Peek(End::Max) => $queue.peek_max(),
            Request::Remove(_) | Request::Contains(_) => unreachable!("only a set is asked that"),
        }))
    };
}

impl Request {
    /// The request that a container's `action` answers.
    pub fn of(action: &Action) -> Self {
        Self::of_op(action.op())
    }

    fn of_op(op: Op) -> Self {
        match op {
            Op::Keyed(Verb::Remove, key, _) => Request::Remove(key),
            Op::Keyed(Verb::Contains, key, _) => Request::Contains(key),
            Op::Insert(key) | Op::Keyed(Verb::Add, key, _) => Request::Insert(key),
            Op::Extract(end, _) => Request::Extract(end),
            Op::Peek(end, _) => Request::Peek(end),
        }
    }

    pub fn action(&self, container: &'static dyn Container) -> Action {
        Action::Container(
            container,
            container.terms().request(self.answered(Answer::Unknown)),
        )
    }

    #[inline]
    pub fn perform(self, queue: &dyn Depq) -> Op {
        perform!(self, queue)
    }

    pub fn perform_through(self, handle: &mut dyn Handle) -> Op {
        perform!(self, handle)
    }

    /// The request as a history holds it. Only an extract or a peek takes an `answer`.
    pub fn answered(self, answer: Answer) -> Op {
        match self {
            Request::Insert(key) => Op::Insert(key),
            Request::Extract(end) => Op::Extract(end, answer),
            Request::Peek(end) => Op::Peek(end, answer),
            Request::Remove(key) => Op::Keyed(Verb::Remove, key, None),
            Request::Contains(key) => Op::Keyed(Verb::Contains, key, None),
        }
    }

    /// The same request for another key, if it names one.
    pub fn with_key(self, key: i64) -> Self {
        Self::of_op(self.answered(Answer::Unknown).with_key(key))
    }

    pub fn inserts(&self) -> bool {
        matches!(self, Request::Insert(_))
    }

    pub fn key(&self) -> Option<i64> {
        self.answered(Answer::Unknown).key()
    }

    /// The end of an extract or a peek.
    pub fn end(&self) -> Option<End> {
        match *self {
            Request::Extract(end) | Request::Peek(end) => Some(end),
            _ => None,
        }
    }
}

type Threads = (&'static dyn Container, Vec<Vec<Request>>);

/// Reads the threads of a scenario, and tells of which container they are. An error comes with
/// the operation whose `text` is wrong.
pub(crate) fn read<'a, T>(
    threads: &[&'a [T]],
    text: fn(&T) -> &str,
) -> Result<Threads, (&'a T, String)> {
    let (mut containers, mut all) = (BuiltInModel::containers().collect_vec(), Vec::new());
    for thread in threads {
        let mut requests = Vec::new();
        for op in *thread {
            let (name, request) = parse(text(op)).map_err(|why| (op, why))?;
            let before = containers[0].terms().model;
            containers.retain(|it| it.terms().named(&name).is_some());
            if containers.is_empty() {
                return Err((
                    op,
                    format!(
                        "{:?} is no operation of the {before} model, as those before it are",
                        text(op)
                    ),
                ));
            }
            requests.push(request);
        }
        all.push(requests);
    }
    Ok((containers[0], all))
}

/// Reads `insert 3`, `ExtractMin`, `insert(3)` and the like, as a name and a request.
fn parse(text: &str) -> Result<(String, Request), String> {
    let words = text.replace(['(', ')'], " ");
    let words = words.split_whitespace().collect_vec();
    let whole = words.join("_");
    let keyed = BuiltInModel::request(words.first().unwrap_or(&"")).filter(|op| op.key().is_some());
    match (BuiltInModel::request(&whole), keyed, &words[..]) {
        (Some(op), ..) if op.key().is_some() => Err(format!(
            "{text:?} needs a key, as in \"{} 3\"",
            whole.to_lowercase()
        )),
        (Some(op), ..) => Ok((whole, Request::of_op(op))),
        (_, Some(op), [name, key]) => {
            let key = whole_number(key).map_err(|why| format!("bad key in {text:?}: {why}"))?;
            Ok((name.to_string(), Request::of_op(op.with_key(key))))
        }
        _ => {
            let all = || BuiltInModel::containers().flat_map(|it| it.terms().requests());
            let spelt =
                all().map(|(name, op)| format!("\"{name}{}\"", op.key().map_or("", |_| " KEY")));
            let hint = suggestion(text, all().map(|it| it.0));
            Err(format!(
                "unknown operation {text:?}{hint} (the operations are {})",
                spelt.unique().join(", ")
            ))
        }
    }
}
