//! The names of types, such as `std_srvs/srv/Trigger_Request`.

use std::fmt;

use ethogram_core::files::Diagnostic;

const MAX_NAME: usize = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Message,
    Service,
    Action,
}

impl Kind {
    pub(super) const ALL: [Self; 3] = [Self::Message, Self::Service, Self::Action];

    /// Its folder, which is also its files' extension.
    pub(super) fn folder(self) -> &'static str {
        ["msg", "srv", "action"][self as usize]
    }

    pub(super) fn of_folder(folder: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.folder() == folder)
    }

    pub(super) fn noun(self) -> &'static str {
        ["a message", "a service", "an action"][self as usize]
    }

    /// What is appended to its name for each section of its file.
    pub(super) fn parts(self) -> &'static [&'static str] {
        [&[""][..], &["_Request", "_Response"], &["_Goal", "_Result", "_Feedback"]][self as usize]
    }
}

/// A type's name. Its parts hold only letters, digits and `_`, so they are safe in a path or a key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Name {
    pub package: String,
    pub kind: Kind,
    /// That of its file.
    pub stem: String,
    /// As in `_Request`, for a type that ROS derives from a service or an action.
    pub part: String,
}

pub(super) fn is_name(text: &str) -> bool {
    text.len() <= MAX_NAME
        && text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

impl Name {
    /// `usual` is the kind of a name that gives none.
    pub(super) fn parse(text: &str, usual: Kind) -> Result<Self, Diagnostic> {
        let found = match text.split('/').collect::<Vec<_>>()[..] {
            [package, name] => Some((package, usual, name)),
            [package, folder, name] => Kind::of_folder(folder).map(|kind| (package, kind, name)),
            _ => None,
        };
        let Some((package, kind, name)) = found.filter(|(package, _, name)| is_name(package) && is_name(name)) else {
            let ending = format!("/{}/{text}", usual.folder());
            let meant = super::builtin::all().map(|(name, _)| name).find(|name| name.ends_with(&ending));
            let form = || format!("write it as `package/{}/Name`", usual.folder());
            let help = meant.map_or_else(form, |name| format!("did you mean `{name}`?"));
            return Err(Diagnostic::new(format!("`{text:.100}` is not the name of a ROS type")).help(help));
        };
        let (stem, part) = name.split_at(name.find('_').filter(|_| kind != Kind::Message).unwrap_or(name.len()));
        Ok(Self { package: package.into(), kind, stem: stem.into(), part: part.into() })
    }

    /// The name of a whole service or action.
    pub(super) fn whole(text: &str, kind: Kind) -> Result<Self, Diagnostic> {
        let name = Self::parse(text, kind)?;
        if name.kind == kind && name.part.is_empty() { Ok(name) } else { Err(name.wrong_kind(kind)) }
    }

    pub(super) fn wrong_kind(&self, needed: Kind) -> Diagnostic {
        let own = if self.part.is_empty() { self.kind } else { Kind::Message };
        Diagnostic::new(format!("`{self}` names {}, and {} is needed", own.noun(), needed.noun()))
            .help(format!("write one as `PACKAGE/{}/Name`", needed.folder()))
    }

    pub(super) fn with_part(&self, part: &str) -> Self {
        Self { part: part.into(), ..self.clone() }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}/{}{}", self.package, self.kind.folder(), self.stem, self.part)
    }
}
