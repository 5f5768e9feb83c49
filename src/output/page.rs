//! An HTML page in one file. Every text passes through here, and is escaped.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use quick_xml::escape::escape;

/// The policy keeps the page offline and without scripts, whatever is in it.
const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"/>
<meta name="viewport" content="width=device-width, initial-scale=1"/>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'"/>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 1100px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere; }
h1 { margin-bottom: 0; }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ccc; }
img { display: block; max-width: 100%; margin: 1em 0; }
div, pre { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: 0.2em 1.5em 0.2em 0; text-align: left; border-bottom: 1px solid #eee; }
pre { background: #f5f5f5; padding: 1em; }
p[class] { white-space: pre-wrap; padding: 0.6em 1em; border-left: 4px solid; }
p.running { background: #eaf2fc; border-color: #2b6cb0; }
p.warning { background: #fdf6e3; border-color: #b7791f; }
p.failed { background: #fdecec; border-color: #c53030; }
</style>
"#;

pub struct Page(String);

impl Page {
    pub fn new(title: &str, reload_seconds: Option<u32>) -> Self {
        let reload = reload_seconds
            .map(|seconds| format!("<meta http-equiv=\"refresh\" content=\"{seconds}\"/>\n"));
        let mut page = Self(HEAD.to_owned() + &reload.unwrap_or_default());
        page.element("title", title);
        page.0 += "</head>\n<body>\n";
        page.element("h1", title);
        page
    }

    pub fn element(&mut self, tag: &'static str, text: &str) {
        self.0 += &format!(
            "<{tag}>{}</{tag}>
",
            printable(text)
        );
    }

    /// A paragraph that stands out, in the colour of its class.
    pub fn notice(&mut self, class: &'static str, text: &str) {
        self.0 += &format!(
            "<p class=\"{class}\">{}</p>
",
            printable(text)
        );
    }

    /// Without rows, it adds nothing, not even the heading.
    pub fn table(
        &mut self,
        heading: &str,
        columns: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        let mut rows = rows.into_iter().peekable();
        if rows.peek().is_none() {
            return;
        }
        self.element("h2", heading);
        self.0 += "<div><table><tr>";
        columns.iter().for_each(|column| self.element("th", column));
        for row in rows {
            self.0 += "</tr><tr>";
            row.iter().for_each(|cell| self.element("td", cell));
        }
        self.0 += "</tr></table></div>\n";
    }

    /// A PNG or a GIF, as its file's name says.
    pub fn image(&mut self, name: &str, bytes: &[u8]) {
        let kind = if name.ends_with(".gif") { "gif" } else { "png" };
        self.0 += &format!(r#"<img alt="{}" src="data:image/{kind};base64,"#, escape(name));
        STANDARD.encode_string(bytes, &mut self.0);
        self.0 += "\"/>\n";
    }

    pub fn finish(self) -> String {
        self.0 + "</body>\n</html>\n"
    }
}

fn printable(text: &str) -> String {
    escape(&text.replace(|c: char| c.is_control() && !c.is_ascii_whitespace(), "\u{fffd}"))
        .into_owned()
}
