//! The attribute that makes a message type. Use it from `ethogram-core` or `ethogram-middleware`.

use proc_macro::TokenStream;

/// Makes a struct or an enum a message: it derives `Clone`, `Debug`, `Serialize`, `Deserialize` and `JsonSchema`.
///
/// The crate needs no dependency on serde or schemars, and may use their attributes. Put this before any other
/// attribute of the type. The doc comments of its fields become their meanings in `ethogram types`.
#[proc_macro_attribute]
pub fn message(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand("ethogram_core", &arguments, item)
}

/// Makes a struct or an enum a message: it derives `Clone`, `Debug`, `Serialize`, `Deserialize` and `JsonSchema`.
///
/// The crate needs no dependency on serde or schemars, and may use their attributes. Put this before any other
/// attribute of the type. The doc comments of its fields become their meanings in `ethogram types`.
#[proc_macro_attribute]
pub fn middleware_message(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand("ethogram_middleware", &arguments, item)
}

/// `library` is the crate that the user depends on, which re-exports serde and schemars.
fn expand(library: &str, arguments: &TokenStream, item: TokenStream) -> TokenStream {
    let refusal = if arguments.is_empty() { "" } else { r#"compile_error!("`message` takes no arguments");"# };
    let attributes = format!(
        r#"{refusal}
        #[derive(Clone, Debug, ::{library}::serde::Serialize, ::{library}::serde::Deserialize)]
        #[derive(::{library}::schemars::JsonSchema)]
        #[serde(crate = "::{library}::serde")]
        #[schemars(crate = "::{library}::schemars")]"#
    );
    attributes.parse::<TokenStream>().into_iter().chain([item]).collect()
}
