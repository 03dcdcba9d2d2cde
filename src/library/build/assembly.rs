//! Adds to a compiler's assembly the hooks that its sanitizer leaves out.

use std::fmt::Write;

use itertools::Itertools;

use super::instruction::{Hook, hook};
use crate::library::platform::protocol::instruction::*;

const PREFIXES: [&str; 7] = [
    "lock", "rep", "repe", "repz", "repne", "xacquire", "xrelease",
];

/// Code from before assemblers knew an instruction has its bytes.
const AS_BYTES: [(&[u8], &str); 5] = [
    (&[0x0f, 0xae, 0xf0], "mfence"),
    (&[0x0f, 0x31], "rdtsc"),
    (&[0x0f, 0x01, 0xf9], "rdtscp"),
    (&[0xf3, 0x90], "pause"),
    (&[0xf0], "lock"),
];

fn advice(instruction: &str) -> String {
    let instruction = instruction.split_whitespace().join(" ");
    format!(
        "its assembly has `{instruction}`, which the hooks do not know. Use the language's atomics or the C library in its place, or test the queue with `run`"
    )
}

/// Whether the lines after `line` are inline assembly, if it says.
fn begins_inline(line: &str) -> Option<bool> {
    match line.trim_start_matches(['#', '/', ' ']) {
        "APP" | "Start of file scope inline assembly" => Some(true),
        "NO_APP" | "End of file scope inline assembly" => Some(false),
        _ => None,
    }
}

/// For a machine whose instructions have no hooks: why the code cannot be explored, if so.
pub(super) fn refusal(assembly: &str) -> Option<String> {
    let mut inline = false;
    let is_unseen = |line: &&str| {
        inline = begins_inline(line).unwrap_or(inline);
        inline
            && line.contains('[')
            && !["#", "//", ".", "prfm"]
                .iter()
                .any(|it| line.starts_with(it))
    };
    assembly.lines().map(str::trim).find(is_unseen).map(advice)
}

#[derive(Default)]
struct Rewriter {
    text: String,
    inline: bool,
    in_data: bool,
    in_intel_syntax: bool,
    /// These belong to the next instruction, whose hook must come before them.
    prefixes: String,
    bytes: Vec<u8>,
}

/// For x86-64.
pub(super) fn with_hooks(assembly: &str) -> String {
    let (mut rewriter, mut in_comment) = (Rewriter::default(), false);
    for line in assembly.lines().map(str::trim) {
        if let Some(inline) = begins_inline(line) {
            rewriter.instruction("", "");
            (rewriter.inline, rewriter.in_data) = (inline, false);
        }
        // Nearly all lines are the compiler's debugging data.
        if !rewriter.inline && line.starts_with('.') && !line.contains("_syntax") {
            rewriter.copy(line);
        } else {
            (statements(line, &mut in_comment).iter()).for_each(|it| rewriter.statement(it.trim()));
        }
    }
    rewriter.text
}

/// Splits a line at its semicolons, and leaves its comments out. One may go on `in_comment` to the next.
fn statements(line: &str, in_comment: &mut bool) -> Vec<String> {
    let (mut all, mut own, mut in_string) = (Vec::new(), String::new(), false);
    let mut letters = line.chars().peekable();
    while let Some(letter) = letters.next() {
        match letter {
            '*' if *in_comment => *in_comment = letters.next_if_eq(&'/').is_none(),
            _ if *in_comment => {}
            '\\' if in_string => own.extend([letter].into_iter().chain(letters.next())),
            '/' if !in_string && letters.next_if_eq(&'*').is_some() => *in_comment = true,
            '#' if !in_string => break,
            ';' if !in_string => all.push(std::mem::take(&mut own)),
            _ => {
                in_string ^= letter == '"';
                own.push(letter);
            }
        }
    }
    all.push(own);
    all
}

fn byte(text: &str) -> Option<u8> {
    match text.trim().to_lowercase().strip_prefix("0x") {
        Some(digits) => u8::from_str_radix(digits, 16).ok(),
        None => text.trim().parse().ok(),
    }
}

impl Rewriter {
    fn copy(&mut self, line: &str) {
        self.text.extend([line, "\n"]);
    }

    fn note_section(&mut self, directive: &str) {
        match directive.split_whitespace().next().unwrap_or_default() {
            ".pushsection" | ".section" | ".data" | ".bss" => self.in_data = true,
            ".popsection" | ".previous" | ".text" => self.in_data = false,
            ".intel_syntax" => self.in_intel_syntax = true,
            ".att_syntax" => self.in_intel_syntax = false,
            _ => {}
        }
    }

    fn statement(&mut self, text: &str) {
        let is_in_a_name = |it: char| it.is_alphanumeric() || "_.$".contains(it);
        let (first, rest) = text.split_at(text.find(|it| !is_in_a_name(it)).unwrap_or(text.len()));
        if let Some(rest) = rest.strip_prefix(':') {
            self.copy(&text[..=first.len()]);
            return self.statement(rest.trim());
        }
        let is_code = first == ".byte" && self.inline && !self.in_data;
        if let Some(bytes) = is_code
            .then(|| rest.split(',').map(byte).collect::<Option<Vec<_>>>())
            .flatten()
        {
            self.bytes.extend(bytes);
            if let Some((_, name)) = AS_BYTES.iter().find(|it| *it.0 == self.bytes) {
                self.bytes.clear();
                self.statement(name);
            }
        } else if first.starts_with('.') {
            self.instruction("", "");
            self.note_section(text);
            self.copy(text);
        } else if PREFIXES.iter().any(|it| it.eq_ignore_ascii_case(first)) {
            self.prefixes.extend([&first.to_lowercase(), " "]);
            self.statement(rest.trim());
        } else if first.is_empty() {
            self.copy(text);
        } else {
            self.instruction(first, rest);
        }
    }

    /// With no `name`, it only writes out what has been held back.
    fn instruction(&mut self, name: &str, operands: &str) {
        let (prefixes, bytes) = (
            std::mem::take(&mut self.prefixes),
            std::mem::take(&mut self.bytes),
        );
        let bytes = (!bytes.is_empty())
            .then(|| (format!(".byte {:#04x}", bytes.iter().format(", ")), bytes));
        let (lowered, mut shown) = (name.to_lowercase(), format!("{prefixes}{name}{operands}"));
        let hook = match &bytes {
            Some((text, bytes)) if !matches!(bytes[..], [0x66 | 0xf2 | 0xf3]) => {
                shown.clone_from(text);
                Some(Hook::of(IS_UNKNOWN))
            }
            _ => hook(&prefixes, &lowered, operands.trim(), self.inline),
        };
        match &hook {
            Some(hook) if hook.kind == IS_UNKNOWN => self.call(hook, &advice(&shown)),
            Some(hook) => self.call(hook, &lowered),
            None => {}
        }
        bytes.inspect(|it| self.copy(&it.0));
        let kind = hook.as_ref().map(|it| it.kind);
        if !matches!(kind, Some(READS_CYCLES | READS_CYCLES_AND_CORE))
            && prefixes.len() + name.len() > 0
        {
            self.copy(&format!("{prefixes}{name}{operands}"));
        }
        if let Some(hook) = hook.filter(|it| (ADDS..IS_DONE).contains(&it.kind)) {
            self.call(
                &Hook {
                    kind: IS_DONE,
                    ..hook
                },
                &lowered,
            );
        }
    }

    /// Nothing here changes the flags, or the red zone below the stack pointer.
    fn call(&mut self, hook: &Hook<'_>, text: &str) {
        let (memory, size) = hook.word.unwrap_or(("(%rdi)", 0));
        let (code, bit) = (hook.kind + 256 * size, hook.bit.as_deref().unwrap_or("$0"));
        let pushed = if memory.contains("(%rsp") {
            128 + 4 * 8
        } else {
            0
        };
        let syntax = if self.in_intel_syntax {
            ".intel_syntax noprefix"
        } else {
            ""
        };
        let _ = writeln!(
            self.text,
            ".att_syntax\n.pushsection .rodata\n7341: .asciz {text:?}\n.popsection\n\
             leaq -128(%rsp), %rsp; pushq %rdi; pushq %rsi; pushq {bit}; pushq ${code}\n\
             leaq {memory}, %rdi; leaq {pushed}(%rdi), %rdi; leaq 7341b(%rip), %rsi\n\
             call depq_hooks_instruction\n\
             leaq 16(%rsp), %rsp; popq %rsi; popq %rdi; leaq 128(%rsp), %rsp\n{syntax}"
        );
    }
}
