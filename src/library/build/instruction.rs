//! What an instruction of x86-64 does to memory, as far as hooks/instructions.h must know.

use crate::library::platform::protocol::instruction::*;

/// These have no memory operand, and yet use memory, the kernel or chance.
const UNKNOWN: &str = "syscall sysenter int xbegin rdrand rdseed rdpid rdpmc rdfsbase rdgsbase xlat \
    maskmovdqu vmaskmovdqu monitor mwait umonitor umwait tpause";
const STRINGS: &str = "movs stos lods cmps scas";

const ADD: &str = "add sub inc dec xadd adc sbb";
const MODIFY: &str = "and or xor not neg bts btr btc shl shr sal sar rol ror";
const READ: &str = "cmp test bt bsf bsr popcnt lzcnt tzcnt mul imul div idiv crc32 push";
const MOVE: &str = "mov movnti movbe";
const MOVE_VECTOR: &str = "movdqa movdqu movaps movups movapd movupd movntdq";

/// These name memory, and do nothing to it that a thread could notice.
const IDLE: [&str; 6] = ["lea", "nop", "prefetch", "clflush", "clwb", "cldemote"];

pub(super) struct Hook<'a> {
    pub kind: usize,
    /// The operand in memory, and its size.
    pub word: Option<(&'a str, usize)>,
    /// The whole of the register that says which bit to test.
    pub bit: Option<String>,
}

impl Hook<'_> {
    pub fn of(kind: usize) -> Self {
        let (word, bit) = (None, None);
        Hook { kind, word, bit }
    }
}

fn size_of_suffix(suffix: &str) -> Option<usize> {
    ["b", "w", "l", "q"]
        .iter()
        .position(|&it| it == suffix)
        .map(|it| 1 << it)
}

/// A register's size, and the name of the 64 bits of which it is a part.
fn register(operand: &str) -> Option<(usize, String)> {
    let name = operand.strip_prefix('%').filter(|it| !it.contains(':'))?;
    let whole = |stem: &str| format!("%r{stem}");
    Some(match name.as_bytes() {
        [b'x', b'm', ..] => (16, String::new()),
        [b'r', b'0'..=b'9', .., last @ (b'd' | b'w' | b'b')] => {
            let size = [(b'd', 4), (b'w', 2)].iter().find(|it| it.0 == *last);
            (size.map_or(1, |it| it.1), whole(&name[1..name.len() - 1]))
        }
        [b'r', ..] => (8, whole(&name[1..])),
        [b'e', ..] => (4, whole(&name[1..])),
        [.., b'l' | b'h'] => (1, String::new()),
        [_, _] => (2, whole(name)),
        _ => return None,
    })
}

fn split_operands(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_between = |it| {
        depth += i32::from(it == '(') - i32::from(it == ')');
        it == ',' && depth == 0
    };
    text.split(is_between).map(str::trim).collect()
}

/// If `name` is in the `list`, with or without a suffix: the size that the suffix gives.
fn among(list: &str, name: &str) -> Option<Option<usize>> {
    list.split_whitespace()
        .find_map(|stem| match name.strip_prefix(stem)? {
            "" => Some(None),
            suffix => size_of_suffix(suffix).map(Some),
        })
}

/// The kind of an instruction that has an operand in memory, and that one's size unless a register has it.
fn access(name: &str, is_locked: bool, is_target: bool) -> Option<(usize, Option<usize>)> {
    let moves = if is_target { STORES } else { LOADS };
    let changes = |kind| match (is_locked, is_target) {
        (true, _) => kind,
        (_, true) => LOADS_AND_STORES,
        _ => LOADS,
    };
    let widening = name.strip_prefix("movz").or(name.strip_prefix("movs"));
    let widened = (widening.filter(|it| it.len() == 2)).and_then(|it| size_of_suffix(it.get(..1)?));
    Some(match name.strip_prefix('v').unwrap_or(name) {
        "cmpxchg8b" => (changes(COMPARES), Some(8)),
        "cmpxchg16b" => (changes(COMPARES), Some(16)),
        "movd" | "movss" => (moves, Some(4)),
        "movq" | "movsd" => (moves, Some(8)),
        name if name.starts_with("set") => (STORES, Some(1)),
        name if name.starts_with("cmov") => (LOADS, None),
        _ if widened.is_some() => (LOADS, widened),
        name => [
            ("xchg", EXCHANGES),
            ("cmpxchg", changes(COMPARES)),
            (ADD, changes(ADDS)),
            (MODIFY, changes(MODIFIES)),
            (READ, LOADS),
            (MOVE, moves),
            (MOVE_VECTOR, moves),
        ]
        .into_iter()
        .find_map(|(list, kind)| Some((kind, among(list, name)?)))?,
    })
}

/// The hook that an instruction needs, if any. The sanitizer has seen to the loads and stores of one that
/// is not `inline`.
pub(super) fn hook<'a>(
    prefix: &str,
    name: &str,
    operands: &'a str,
    inline: bool,
) -> Option<Hook<'a>> {
    let is_locked = prefix.contains("lock");
    let kind = match name {
        "pause" => PAUSES,
        "nop" if prefix.contains("rep") => PAUSES,
        "mfence" => FULL_FENCE,
        "lfence" => LOAD_FENCE,
        "sfence" => STORE_FENCE,
        "rdtsc" => READS_CYCLES,
        "rdtscp" => READS_CYCLES_AND_CORE,
        _ if among(UNKNOWN, name).is_some() => IS_UNKNOWN,
        _ if !(inline || is_locked || name.starts_with("xchg")) => return None,
        _ if IDLE.iter().any(|it| name.starts_with(it)) => return None,
        _ if among(STRINGS, name).is_some() => IS_UNKNOWN,
        // Intel's syntax, the real thread's own storage, and an address that is a macro's argument.
        _ if ["[", "s:", "(\\"].iter().any(|it| operands.contains(it)) => IS_UNKNOWN,
        _ => return on_memory(name, &split_operands(operands), is_locked),
    };
    Some(Hook::of(kind))
}

fn on_memory<'a>(name: &str, operands: &[&'a str], is_locked: bool) -> Option<Hook<'a>> {
    let at = operands
        .iter()
        .position(|it| it.ends_with(')') && it.contains('%') && !it.starts_with("%st"))?;
    let (memory, other) = (operands[at], operands.iter().find_map(|it| register(it)));
    let is_on_stack =
        memory.contains("(%rsp") || memory.starts_with('-') && memory.ends_with("(%rbp)");
    if is_locked && memory.ends_with("(%rsp)") && matches!(operands[0], "$0" | "$0x0") {
        return Some(Hook::of(FULL_FENCE));
    }
    let known = access(name, is_locked, at + 1 == operands.len());
    match known.and_then(|(kind, size)| Some((kind, size.or(other.as_ref().map(|it| it.0))?))) {
        Some((kind, size)) => Some(Hook {
            kind,
            word: Some((memory, size)),
            bit: other.map(|it| it.1).filter(|_| name.starts_with("bt")),
        }),
        // Compilers put an operand there when they are short of registers.
        None if is_on_stack && !is_locked => None,
        None => Some(Hook::of(IS_UNKNOWN)),
    }
}
