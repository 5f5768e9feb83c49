//! Every operator and function, with its value on the host and its text in WGSL.

/// That many points share the cost of a call.
pub const ROWS: usize = 64;
pub type Rows = [f64; ROWS];

#[derive(Debug)]
pub struct Function {
    pub name: &'static str,
    pub arity: usize,
    pub eval: fn([f64; 3]) -> f64,
    pub eval_rows: fn([&Rows; 3], &mut Rows),
    /// `A`, `B` and `C` stand for the arguments. The `real_*` functions are in `math.wgsl`.
    wgsl: &'static str,
}

impl Function {
    pub fn named(name: &str) -> Option<&'static Self> {
        FUNCTIONS.iter().find(|function| function.name == name)
    }

    pub fn wgsl_call(&self, arguments: [usize; 3]) -> String {
        let mut call = self.wgsl.to_owned();
        for (letter, argument) in ['A', 'B', 'C'].into_iter().zip(arguments) {
            call = call.replace(letter, &format!("v{argument}"));
        }
        call
    }
}

/// The names that are written as calls, for suggestions.
pub fn callable_names() -> Vec<&'static str> {
    let first_call = FUNCTIONS.iter().skip_while(|function| function.name != "if");
    first_call.map(|function| function.name).collect()
}

macro_rules! function {
    ($name:literal, $arity:literal, $eval:expr, $wgsl:literal) => {
        Function {
            name: $name,
            arity: $arity,
            eval: $eval,
            eval_rows: |[a, b, c], out| {
                let eval: fn([f64; 3]) -> f64 = $eval;
                for row in 0..ROWS {
                    out[row] = eval([a[row], b[row], c[row]]);
                }
            },
            wgsl: $wgsl,
        }
    };
}

fn truth(condition: bool) -> f64 {
    f64::from(u8::from(condition))
}

#[rustfmt::skip]
static FUNCTIONS: &[Function] = &[
    function!("+", 2, |[a, b, _]| a + b, "A + B"),
    function!("-", 2, |[a, b, _]| a - b, "A - B"),
    function!("*", 2, |[a, b, _]| a * b, "A * B"),
    function!("/", 2, |[a, b, _]| a / b, "A / B"),
    function!("unary -", 1, |[a, ..]| -a, "-A"),
    function!("<", 2, |[a, b, _]| truth(a < b), "truth(A < B)"),
    function!("<=", 2, |[a, b, _]| truth(a <= b), "truth(A <= B)"),
    function!(">", 2, |[a, b, _]| truth(a > b), "truth(A > B)"),
    function!(">=", 2, |[a, b, _]| truth(a >= b), "truth(A >= B)"),
    function!("==", 2, |[a, b, _]| truth(a == b), "truth(A == B)"),
    function!("!=", 2, |[a, b, _]| truth(a != b), "truth(A != B)"),
    function!("and", 2, |[a, b, _]| truth(a != 0.0 && b != 0.0), "truth(A != 0.0 && B != 0.0)"),
    function!("or", 2, |[a, b, _]| truth(a != 0.0 || b != 0.0), "truth(A != 0.0 || B != 0.0)"),
    function!("not", 1, |[a, ..]| truth(a == 0.0), "truth(A == 0.0)"),
    function!("if", 3, |[a, b, c]| if a != 0.0 { b } else { c }, "select(C, B, A != 0.0)"),
    function!("abs", 1, |[a, ..]| a.abs(), "abs(A)"),
    function!("sign", 1, |[a, ..]| truth(a > 0.0) - truth(a < 0.0), "truth(A > 0.0) - truth(A < 0.0)"),
    function!("floor", 1, |[a, ..]| a.floor(), "floor(A)"),
    function!("ceil", 1, |[a, ..]| a.ceil(), "-floor(-A)"),
    function!("round", 1, |[a, ..]| (a + 0.5).floor(), "floor(A + 0.5)"),
    function!("mod", 2, |[a, b, _]| a - b * (a / b).floor(), "A - B * floor(A / B)"),
    function!("min", 2, |[a, b, _]| a.min(b), "min(A, B)"),
    function!("max", 2, |[a, b, _]| a.max(b), "max(A, B)"),
    function!("clamp", 3, |[a, b, c]| a.max(b).min(c), "min(max(A, B), C)"),
    function!("sqrt", 1, |[a, ..]| a.sqrt(), "sqrt(A)"),
    function!("hypot", 2, |[a, b, _]| a.hypot(b), "sqrt(A * A + B * B)"),
    function!("pow", 2, |[a, b, _]| a.powf(b), "real_pow(A, B)"),
    function!("exp", 1, |[a, ..]| a.exp(), "real_exp(A)"),
    function!("log", 1, |[a, ..]| a.ln(), "real_log(A)"),
    function!("ln", 1, |[a, ..]| a.ln(), "real_log(A)"),
    function!("log10", 1, |[a, ..]| a.log10(), "real_log(A) * 0.4342944819032518"),
    function!("sin", 1, |[a, ..]| a.sin(), "real_sin_cos(A).x"),
    function!("cos", 1, |[a, ..]| a.cos(), "real_sin_cos(A).y"),
    function!("tan", 1, |[a, ..]| a.tan(), "real_sin_cos(A).x / real_sin_cos(A).y"),
    function!("asin", 1, |[a, ..]| a.asin(), "real_atan2(A, sqrt((1.0 - A) * (1.0 + A)))"),
    function!("acos", 1, |[a, ..]| a.acos(), "real_atan2(sqrt((1.0 - A) * (1.0 + A)), A)"),
    function!("atan", 1, |[a, ..]| a.atan(), "real_atan2(A, 1.0)"),
    function!("atan2", 2, |[a, b, _]| a.atan2(b), "real_atan2(A, B)"),
    function!("sinh", 1, |[a, ..]| a.sinh(), "0.5 * (real_exp(A) - real_exp(-A))"),
    function!("cosh", 1, |[a, ..]| a.cosh(), "0.5 * (real_exp(A) + real_exp(-A))"),
    function!("tanh", 1, |[a, ..]| a.tanh(), "1.0 - 2.0 / (real_exp(2.0 * min(A, 20.0)) + 1.0)"),
];
