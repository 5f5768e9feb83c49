//! The case file's JSON Schema, with which editors complete and check it.

use serde_json::{Map, Value, json};

use super::vocabulary::{CASE, Form, Key};

pub fn schema() -> Value {
    let mut schema = json!({ "$schema": "http://json-schema.org/draft-07/schema#", "title": "A case of dualflux" });
    describe(&CASE, &mut schema);
    schema
}

/// Adds the keywords that hold a value to that form.
fn describe(form: &Form, schema: &mut Value) {
    let of = |form: &Form| {
        let mut schema = json!({});
        describe(form, &mut schema);
        schema
    };
    match form {
        Form::Number => schema["type"] = json!(["number", "string"]),
        Form::Flag => schema["type"] = json!("boolean"),
        Form::Text => schema["type"] = json!("string"),
        Form::Name => schema["type"] = json!(["string", "integer"]),
        Form::Choice(words) => schema["enum"] = json!(words),
        Form::List(entry) => {
            schema["anyOf"] = json!([{ "type": "array", "items": of(entry) }, of(entry)]);
        }
        Form::Either(forms) => schema["anyOf"] = forms.iter().map(of).collect(),
        Form::Named(entry) => {
            (schema["type"], schema["additionalProperties"]) = (json!("object"), of(entry));
        }
        Form::Table(keys) => {
            let property = |Key { name, form, meaning }: &Key| {
                let mut property = json!({ "description": meaning });
                describe(form, &mut property);
                ((*name).to_owned(), property)
            };
            (schema["type"], schema["additionalProperties"]) = (json!("object"), json!(false));
            schema["properties"] = keys.iter().map(property).collect::<Map<_, _>>().into();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_published_schema_is_the_readers() {
        let published: Value =
            serde_json::from_str(include_str!("../../docs/case.schema.json")).unwrap();
        assert!(published == schema(), "run `dualflux schema > docs/case.schema.json`");
    }

    #[test]
    fn the_manual_has_every_key() {
        fn check(form: &Form, words: &[&str]) {
            for key in form.keys() {
                assert!(words.contains(&key.name), "docs/case-file.md lacks `{}`", key.name);
                let inner = form.of(key.name);
                check(if let Form::Named(entry) = inner { entry } else { inner }, words);
            }
        }
        let manual = include_str!("../../docs/case-file.md");
        check(&CASE, &manual.split(|c: char| !c.is_alphanumeric() && c != '_').collect::<Vec<_>>());
    }
}
