//! The priority queue as the harness sees it.

use super::options::Options;
use super::queue::Depq;
use super::request::Request;
use super::scenarios;
use super::workload::Workload;
use crate::history::History;
use crate::models::AnyHistory;
use crate::models::depq::{Answer, DepqOp};
use crate::models::driver::{Driver, RoundSize, Script, Words};

impl Driver for dyn Depq {
    type Request = Request;
    type Action = DepqOp;
    type Options = Options;
    type Workload = Workload;

    const ROUND: RoundSize = RoundSize {
        threads: 8,
        operations: 2000,
        rounds: 100,
    };
    const BUILT_IN: bool = true;
    const DRAIN_EXTRA: usize = 2;

    fn pending(request: &Request) -> DepqOp {
        request.answered(Answer::Unknown)
    }

    fn history(history: History<DepqOp>) -> AnyHistory {
        AnyHistory::Depq(history)
    }

    fn workload(options: &Options) -> Workload {
        if options.peeks {
            Workload::Peeks
        } else {
            Workload::Balanced
        }
    }

    fn growth(workload: Workload) -> usize {
        workload.growth()
    }

    fn round(
        options: &Options,
        workload: Workload,
        seed: u64,
        size: RoundSize,
    ) -> Result<Script<Request>, String> {
        workload.round(options, seed, size.threads, size.operations)
    }

    fn scenario(options: &Options, seed: u64) -> Script<Request> {
        scenarios::random(options, seed)
    }

    fn may_be_initial(request: &Request) -> bool {
        request.key().is_some()
    }

    fn simpler(options: &Options, script: &Script<Request>) -> Vec<Script<Request>> {
        let mut simpler = script.simpler(Self::may_be_initial);
        simpler.extend(Some(scenarios::renumbered(script, options)).filter(|it| it != script));
        simpler
    }

    fn admit(options: &Options, script: &Script<Request>) -> Result<(), String> {
        options.admit(script)
    }

    /// Extracts at each end in turn, until each has found the queue empty, so that a key which
    /// either end has lost shows. A broken queue may never run dry.
    fn drain(
        options: &Options,
        script: &Script<Request>,
        mut perform: impl FnMut(&Request) -> DepqOp,
    ) {
        let mut empty_in_a_row = 0;
        for &end in options
            .ends
            .iter()
            .cycle()
            .take(scenarios::inserts(script) + Self::DRAIN_EXTRA)
        {
            let found = perform(&Request::Extract(end)).key();
            empty_in_a_row = found.map_or(empty_in_a_row + 1, |_| 0);
            if empty_in_a_row == options.ends.len() {
                break;
            }
        }
    }

    fn spell(request: &Request, initial: bool) -> toml::Value {
        let key = request.key().filter(|_| initial);
        key.map_or_else(|| request.to_string().into(), Into::into)
    }

    fn parse(value: &toml::Value) -> Option<Request> {
        (value.as_integer().map(Request::Insert)).or_else(|| value.as_str()?.parse().ok())
    }

    /// A trace speaks as the paper does.
    fn words(action: &DepqOp) -> Words {
        let (call, answer) = match *action {
            DepqOp::Insert(key) => (format!("Insert({key})"), Answer::Unknown),
            DepqOp::Extract(end, answer) => (format!("Extract{end:?}"), answer),
            DepqOp::Peek(end, answer) => (format!("Peek{end:?}"), answer),
        };
        Words {
            name: action.name().to_owned(),
            whole: action.to_string(),
            call,
            result: match answer {
                Answer::Key(key) => format!("returns {key}"),
                Answer::Empty => "returns nil".to_owned(),
                Answer::Unknown => "returns".to_owned(),
            },
        }
    }
}
