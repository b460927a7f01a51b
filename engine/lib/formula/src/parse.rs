//! Turns the text of a formula into steps. The parser is syn's, so precedence is Rust's.

use lazo_sdk::prelude::*;
use lazo_sdk::{parse_quantity, unknown_name};
use syn::{BinOp, Expr, ExprLit, Lit, Member, UnOp};

use crate::program::{Block, Function, Step};
use crate::scope::{Operand, Scope};

/// These two bound the parser's recursion.
const MOST_CHARACTERS: usize = 1000;
const MOST_BRACKETS_AND_SIGNS: usize = 100;

/// A [`Function`] of one value, or of two.
macro_rules! each {
    (|$a:ident| $value:expr) => {
        each!(|$a, _same| $value)
    };
    (|$a:ident, $b:ident| $value:expr) => {
        |instructions, to, a, b| {
            let mut are_finite = true;
            instructions.with(
                #[inline(always)]
                || {
                    are_finite = to.iter_mut().zip(a).zip(b).fold(true, |are_finite, ((to, &$a), &$b)| {
                        *to = f64::from($value);
                        are_finite & to.is_finite()
                    });
                },
            );
            are_finite
        }
    };
}

const AND: Function = each!(|a, b| a != 0.0 && b != 0.0);
const OR: Function = each!(|a, b| a != 0.0 || b != 0.0);
const NOT: Function = each!(|a| a == 0.0);
const ADD: Function = each!(|a, b| a + b);
const DIVIDE: Function = each!(|a, b| a / b);
const MIN: Function = each!(|a, b| a.min(b));
const MAX: Function = each!(|a, b| a.max(b));
const OF_ONE: [(&str, Function); 12] = [
    ("abs", each!(|a| a.abs())),
    ("sqrt", each!(|a| a.sqrt())),
    ("exp", each!(|a| a.exp())),
    ("ln", each!(|a| a.ln())),
    ("log10", each!(|a| a.log10())),
    ("log2", each!(|a| a.log2())),
    ("sin", each!(|a| a.sin())),
    ("cos", each!(|a| a.cos())),
    ("tanh", each!(|a| a.tanh())),
    ("floor", each!(|a| a.floor())),
    ("round", each!(|a| a.round_ties_even())),
    ("not", NOT),
];
const OF_TWO: [(&str, Function); 2] = [("pow", each!(|a, b| a.powf(b))), ("atan2", each!(|a, b| a.atan2(b)))];
/// Over the channels of one argument, or channel by channel over several.
const OF_MANY: [(&str, Function); 6] =
    [("sum", ADD), ("mean", ADD), ("min", MIN), ("max", MAX), ("any", OR), ("all", AND)];
const OTHERS: [&str; 3] = ["if", "clip", "ok"];

/// Adds a formula's steps to the scope's program, and says where its result will be.
pub fn compile(text: &str, scope: &mut Scope) -> Result<Operand> {
    let tree = syn::parse_str(&as_rust(text)?).map_err(|error| {
        let is_chain = error.to_string().contains("chained");
        Error::new(format!("`{text}` is no whole formula")).help(match is_chain {
            true => "join comparisons with `and`",
            false => "check its brackets and operators, and write `0.5` for `.5` and `2 * x` for `2 x`",
        })
    })?;
    scope.operand(&tree)
}

/// Spells `and` and `or` as Rust does, and puts `_` before every other word, so that none is a keyword.
fn as_rust(text: &str) -> Result<String> {
    if text.len() > MOST_CHARACTERS || text.matches(['(', '-', '!']).count() > MOST_BRACKETS_AND_SIGNS {
        return Err(Error::new("the formula is too long").help("split it into named formulas"));
    }
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let mut rust = Vec::new();
    for (nth, part) in text.split('"').enumerate() {
        if nth % 2 == 1 {
            rust.push(part.to_owned());
            continue;
        }
        if part.contains('^') || part.contains("**") {
            return Err(Error::new("a formula has no operator for powers").help("write `pow(x, 2)`"));
        }
        let stray = part.matches(|letter: char| !is_in_word(letter) && !" \t\n+-*/%<>=!&|().,".contains(letter));
        if let Some(stray) = stray.chain(part.matches("//")).chain(part.matches("/*")).next() {
            return Err(Error::new(format!("`{stray}` has no meaning in a formula")));
        }
        let words = part.split_inclusive(|letter| !is_in_word(letter)).map(|piece| {
            let (word, rest) = piece.split_at(piece.trim_end_matches(|letter| !is_in_word(letter)).len());
            match word {
                "and" => format!("&&{rest}"),
                "or" => format!("||{rest}"),
                _ if word.starts_with(|first: char| !first.is_ascii_digit()) => format!("_{piece}"),
                _ => piece.into(),
            }
        });
        rust.push(words.collect());
    }
    Ok(rust.join("\""))
}

/// A word, words joined by dots, or a text in quotes.
fn name(tree: &Expr) -> Option<String> {
    let written = |word: &syn::Ident| word.to_string().strip_prefix('_').map(String::from);
    match tree {
        Expr::Path(path) => written(path.path.get_ident()?),
        Expr::Field(syn::ExprField { base, member: Member::Named(word), .. }) => {
            Some(format!("{}.{}", name(base)?, written(word)?))
        }
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text.value()),
        _ => None,
    }
}

fn operator(op: &BinOp) -> Option<Function> {
    Some(match op {
        BinOp::Add(_) => ADD,
        BinOp::Sub(_) => each!(|a, b| a - b),
        BinOp::Mul(_) => each!(|a, b| a * b),
        BinOp::Div(_) => DIVIDE,
        BinOp::Rem(_) => each!(|a, b| a - b * (a / b).floor()),
        BinOp::Lt(_) => each!(|a, b| a < b),
        BinOp::Le(_) => each!(|a, b| a <= b),
        BinOp::Gt(_) => each!(|a, b| a > b),
        BinOp::Ge(_) => each!(|a, b| a >= b),
        BinOp::Eq(_) => each!(|a, b| a == b),
        BinOp::Ne(_) => each!(|a, b| a != b),
        BinOp::And(_) => AND,
        BinOp::Or(_) => OR,
        _ => return None,
    })
}

fn look_up<F: Copy>(table: &[(&str, F)], name: &str) -> Option<F> {
    table.iter().find(|(known, _)| *known == name).map(|(_, function)| *function)
}

impl Scope {
    fn operand(&mut self, tree: &Expr) -> Result<Operand> {
        let unknown = || {
            Error::new("the formula has an operator that is not known")
                .help("the operators are + - * / % < <= > >= == != `and` and `or`")
        };
        if let Some(name) = name(tree) {
            let found = self.find(&name);
            return if found.is_err() && name == "pi" { Ok(self.constant(std::f64::consts::PI)) } else { found };
        }
        match tree {
            Expr::Paren(inner) => self.operand(&inner.expr),
            Expr::Lit(ExprLit { lit: Lit::Int(int), .. }) => self.number(int.base10_digits(), int.suffix()),
            Expr::Lit(ExprLit { lit: Lit::Float(float), .. }) => self.number(float.base10_digits(), float.suffix()),
            Expr::Unary(unary) => {
                let function: Function = match unary.op {
                    UnOp::Neg(_) => each!(|a| -a),
                    UnOp::Not(_) => NOT,
                    _ => return Err(unknown()),
                };
                let inner = self.operand(&unary.expr)?;
                self.binary(function, &inner, &inner)
            }
            Expr::Binary(binary) => {
                let function = operator(&binary.op).ok_or_else(unknown)?;
                let (left, right) = (self.operand(&binary.left)?, self.operand(&binary.right)?);
                self.binary(function, &left, &right)
            }
            Expr::Call(call) => {
                let arguments: Vec<_> = call.args.iter().map(|one| self.operand(one)).collect::<Result<_>>()?;
                self.call(&name(&call.func).ok_or_else(unknown)?, &arguments)
            }
            _ => Err(unknown()),
        }
    }

    fn call(&mut self, name: &str, arguments: &[Operand]) -> Result<Operand> {
        match (name, arguments) {
            ("if", [condition, a, b]) => self.each([condition, a, b], |[condition, a, b]| Step::If(condition, a, b)),
            ("ok", [a]) => self.each([a], |[a]| Step::IsUsable(a)),
            ("clip", [a, low, high]) => self.binary(MAX, a, low).and_then(|a| self.binary(MIN, &a, high)),
            (_, [a]) if let Some(function) = look_up(&OF_ONE, name) => self.binary(function, a, a),
            (_, [a, b]) if let Some(function) = look_up(&OF_TWO, name) => self.binary(function, a, b),
            (_, [_, ..]) if let Some(function) = look_up(&OF_MANY, name) => self.reduce(name, function, arguments),
            ("log", _) => Err(Error::new("`log` could have any base").help("write `ln` or `log10`")),
            _ => {
                let binary = OF_TWO.iter().chain(&OF_MANY).map(|one| one.0);
                let known = OF_ONE.iter().map(|one| one.0).chain(binary).chain(OTHERS);
                Err(match known.clone().any(|known| known == name) {
                    true => Error::new(format!("`{name}` does not take {} arguments", arguments.len()))
                        .help("`lazo nodes expression` lists the functions"),
                    false => unknown_name("function", name, known),
                })
            }
        }
    }

    fn reduce(&mut self, name: &str, function: Function, arguments: &[Operand]) -> Result<Operand> {
        let terms: Vec<_> = match arguments {
            [only] => only.slots.iter().copied().map(Operand::single).collect(),
            several => several.into(),
        };
        let first = match name {
            "any" | "all" => self.binary(function, &terms[0], &terms[0])?,
            _ => terms[0].clone(),
        };
        let total = terms[1..].iter().try_fold(first, |total, term| self.binary(function, &total, term))?;
        if name != "mean" {
            return Ok(total);
        }
        let count = self.constant(terms.len() as f64);
        self.binary(DIVIDE, &total, &count)
    }

    /// In µV, s, Hz or dB, if it has a unit.
    fn number(&mut self, digits: &str, unit: &str) -> Result<Operand> {
        let (text, help) = (format!("{digits}{unit}"), "write a product with `*`, and an odd name in double quotes");
        let value = ["", "µV", "s", "Hz", "dBFS"].into_iter().find_map(|base| parse_quantity(&text, base).ok());
        Ok(self.constant(value.ok_or_else(|| Error::new(format!("`{text}` is not a number")).help(help))?))
    }

    fn constant(&mut self, value: f64) -> Operand {
        Operand::single(self.program.add_constant(value))
    }

    fn binary(&mut self, function: Function, a: &Operand, b: &Operand) -> Result<Operand> {
        self.each([a, b], |[a, b]| Step::Apply(function, a, b))
    }

    /// One step for all channels. A single number goes with every channel.
    fn each<const N: usize>(&mut self, operands: [&Operand; N], step: impl Fn([Block; N]) -> Step) -> Result<Operand> {
        let labels = &operands.iter().find(|one| one.slots.len() > 1).unwrap_or(&operands[0]).labels;
        for other in operands.iter().map(|one| &one.labels).filter(|other| other.len() > 1) {
            let is_misplaced = |(at, label): (usize, &String)| labels[at] != *label && labels.contains(label);
            if other.len() != labels.len() || other.iter().enumerate().any(is_misplaced) {
                let [these, those] = [labels, other].map(|all| lazo_sdk::list(all.iter().map(String::as_str)));
                return Err(Error::new(format!("the channels {these} do not line up with {those}"))
                    .help("name single channels, take a `mean`, or put them in one order with `select`"));
            }
        }
        let blocks = operands.map(|one| self.program.gather(&one.slots, labels.len()));
        let slots = self.program.add(step(blocks), labels.len()).collect();
        Ok(Operand { slots, labels: labels.clone() })
    }
}
