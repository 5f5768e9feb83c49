use proptest::prelude::*;

use super::*;
use crate::testing::{damage, seeded};

fn parse_with(text: &str, variables: &[&str], definitions: &Definitions) -> crate::Result<Expr> {
    Expr::parse(text, variables, definitions, &[]).map(|(expr, _)| expr).map_err(|slip| slip.error)
}

fn parse(text: &str) -> crate::Result<Expr> {
    let definitions = [("r2", "x^2 + y^2"), ("r", "sqrt(r2)"), ("loop", "1 + loop"), ("Max", "7")];
    parse_with(
        text,
        SPACE_TIME,
        &definitions.map(|(name, text)| (name.to_owned(), text.to_owned())).into(),
    )
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("-x^2", -9.0),
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2^-1 * 4", 2.0),
        ("1 - 2 - 3", -4.0),
        ("12 / 3 / 2", 2.0),
        ("1/2", 0.5),
        ("1 + 2 * -x", -5.0),
        ("1.5e1 + .5 + 2E-1 * 5", 16.5),
        ("1 or 0 and 0", 1.0),
        ("not x > 4 and y == 4", 1.0),
        ("if(z < t, 10, 20)", 20.0),
        ("r + r2", 30.0),
        ("cos(pi) + mod(-1, 3) + clamp(y, 0, 1)", 2.0),
        ("x", 3.0),
        ("IF(X > 1 AND NOT Y < 1, Cos(PI), 0) + MAX(Max, 1)", 6.0),
    ];
    for (text, expected) in cases {
        assert_eq!(parse(text).unwrap().eval(DVec3::new(3.0, 4.0, 5.0), 2.0), expected, "{text}");
    }
}

#[test]
fn mistakes_are_named_with_their_cure() {
    let cases = [
        ("sqr(x)", "did you mean `sqrt`"),
        ("2x", "a product needs its `*`"),
        ("x**2", "write powers with `^`"),
        ("0,5", "write decimals with a point"),
        ("(1 + x", "expected `)` at character 7"),
        ("0 < x < 1", "chained comparison"),
        ("min(x)", "give it 2"),
        ("loop", "in terms of itself"),
        ("", "complete the expression"),
        (&"(".repeat(90_000), "levels of nesting"),
        (&"x + ".repeat(30_000), "more than 100000 characters"),
        ("sin(T)", "write the time as `t`"),
        ("max(0,5, x)", "decimal comma"),
        ("1 − x", "a dash in place of a minus sign at character 3"),
    ];
    for (text, expected) in cases {
        let message = parse(text).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    assert!(
        parse_with("t", SPACE, &Definitions::new())
            .unwrap_err()
            .to_string()
            .contains("only on x, y, z")
    );
}

#[test]
fn nested_definitions_grow_linearly() {
    let mut definitions = Definitions::from([("a0".to_owned(), "x".to_owned())]);
    definitions
        .extend((1..=100).map(|level| (format!("a{level}"), format!("a{0} + a{0}", level - 1))));
    let expr = parse_with("a100", SPACE, &definitions).unwrap();
    assert_eq!(expr.ops.len(), 101);
    assert_eq!(expr.eval(DVec3::X, 0.0), 2f64.powi(100));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn damaged_expressions_are_read_or_refused_with_a_cure(damage in damage()) {
        let text = damage.apply(b"if(r2 < 0.04 and not t >= 1e-3, -x^2 / sqrt(1 + y), clamp(atan2(z, r), 0, pi))");
        match parse(&String::from_utf8_lossy(&text)) {
            Ok(expr) => prop_assert!(expr.as_constant().is_none_or(|value| value.total_cmp(&expr.eval(DVec3::ONE, 1.0)).is_eq())),
            Err(error) => prop_assert!(error.to_string().contains("help: ")),
        }
    }

    #[test]
    fn any_text_is_read_or_refused_with_a_cure(text in r"(x|t|r2|if|sin|not|and|é|1e|\.|[0-9]|[-+*/^(),<=> ]){0,12}") {
        match parse(&text) {
            Ok(expr) => prop_assert!(expr.to_wgsl(|value| value.to_string(), |number| number.to_string(), |_| 0).ends_with(';')),
            Err(error) => prop_assert!(error.to_string().contains("help: ")),
        }
    }
}

proptest::proptest! {
    #![proptest_config(crate::testing::seeded(200))]

    #[test]
    fn bounds_hold_every_value(start in -4.0..4.0, length in 0.0..3.0f64, x in -2.0..2.0) {
        let texts = [
            "(t - x)^2 - t*x + 1 / (t - 0.3) + t^3", "(t < x) + 2*(t >= 1) + 4*(floor(t) == 1) + 8*(ceil(t) != 2)",
            "if(t > 1 and x > 0 or not t > -1, t, -t)", "abs(t) + sign(t) + round(t)", "mod(t, 0.7) + mod(x, t)", "mod(t, -2)",
            "min(x, t) * max(x, t) + clamp(t, -1, x)", "sqrt(t) + log(t)", "hypot(x, t) + cosh(t)", "exp(-t*t)", "pow(t, 10)",
            "pow(t, 11)", "pow(t, -2)", "pow(t, 0.5)", "pow(2.1 + x, t)", "pow(abs(t), t)", "sin(3*t)", "cos(t + x)", "tan(t)",
            "asin(t/7) - acos(t/7) + atan(t)", "atan2(t, x)", "atan2(x, t)", "sinh(t) * tanh(t)", "ramp(2*t)",
        ];
        let ramp = Table { name: "ramp".into(), arguments: vec![-1.0, 0.0, 0.1, 3.0], values: vec![1.0, 5.0, -2.0, 0.0] };
        let (tables, point) = ([Data::Table(Arc::new(ramp))], DVec3::X * x);
        for text in texts {
            let expr = Expr::parse(text, SPACE_TIME, &Definitions::new(), &tables).unwrap().0;
            let Interval { low, high } = expr.bound(point, Interval::new(start, start + length));
            for value in (0..=40).map(|step| expr.eval(point, start + length * f64::from(step) / 40.0)) {
                let margin = 1e-9 * value.abs().max(1.0);
                assert!(!value.is_finite() || (low - margin..=high + margin).contains(&value), "{text}: {value} is outside {low}..{high}");
            }
        }
    }
}
