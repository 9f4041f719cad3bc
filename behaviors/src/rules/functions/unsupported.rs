//! The functions of CLIPS 6.4 that this engine leaves out.

/// A part of CLIPS that is left out.
pub(in crate::rules) struct UnsupportedFeature {
    part: &'static str,
    /// Whether the arguments of its functions are ordinary expressions, and have no syntax of their own.
    pub takes_expressions: bool,
    functions: &'static str,
}

impl UnsupportedFeature {
    pub(crate) fn message(&self, function: &str) -> String {
        format!("`{function}` is not supported: this engine has no {}", self.part)
    }
}

const fn lack(part: &'static str, takes_expressions: bool, functions: &'static str) -> UnsupportedFeature {
    UnsupportedFeature { part, takes_expressions, functions }
}

const FILES: &str = "access to files or the system";

const LACKS: [UnsupportedFeature; 10] = [
    lack(
        "objects",
        false,
        "make-instance active-make-instance initialize-instance active-initialize-instance modify-instance \
        active-modify-instance message-modify-instance active-message-modify-instance duplicate-instance \
        active-duplicate-instance message-duplicate-instance active-message-duplicate-instance any-instancep \
        find-instance find-all-instances do-for-instance do-for-all-instances delayed-do-for-all-instances \
        object-pattern-match-delay",
    ),
    lack(
        "objects",
        true,
        "send preview-send unmake-instance delete-instance init-slots instance-name instance-address instancep \
        instance-namep instance-existp instances ppinstance symbol-to-instance-name instance-name-to-symbol put get \
        dynamic-put dynamic-get override-next-handler call-next-handler next-handlerp save-instances load-instances \
        restore-instances bsave-instances bload-instances slot-insert$ slot-delete$ slot-replace$ slot-direct-insert$ \
        slot-direct-delete$ slot-direct-replace$ slot-default-value slot-direct-accessp slot-publicp slot-initablep \
        slot-writablep slot-cardinality slot-range slot-allowed-classes slot-allowed-values slot-types slot-sources \
        slot-facets slot-existp class-subclasses class-superclasses class-slots class-reactivep class-abstractp \
        class-existp subclassp superclassp browse-classes describe-class set-class-defaults-mode \
        get-class-defaults-mode defclass-module get-defclass-list list-defclasses ppdefclass undefclass \
        definstances-module get-definstances-list list-definstances ppdefinstances undefinstances \
        message-handler-existp get-defmessage-handler-list list-defmessage-handlers ppdefmessage-handler \
        undefmessage-handler",
    ),
    lack(
        "generic functions",
        true,
        "call-next-method call-specific-method override-next-method next-methodp preview-generic defgeneric-module \
        get-defgeneric-list list-defgenerics ppdefgeneric undefgeneric get-method-restrictions get-defmethod-list \
        list-defmethods ppdefmethod undefmethod",
    ),
    lack(FILES, false, "with-open-file"),
    lack(
        FILES,
        true,
        "open close rewind seek tell load load* batch batch* save bload bsave load-facts save-facts bload-facts \
        bsave-facts remove rename system chdir dribble-on dribble-off local-time gm-time set-locale constructs-to-c \
        fetch toss print-region get-region",
    ),
    lack("calls into other languages", true, "new call python-function"),
    lack(
        "such setting",
        true,
        "set-salience-evaluation refresh-agenda set-dynamic-constraint-checking set-sequence-operator-recognition \
        set-beta-memory-resizing get-beta-memory-resizing conserve-mem release-mem",
    ),
    lack(
        "printing or checking of a program's text",
        true,
        "ppdefrule ppdeftemplate ppdeffacts ppdefglobal ppdeffunction ppdefmodule check-syntax \
        get-function-restrictions apropos",
    ),
    lack(
        "such aid to debugging",
        true,
        "matches join-activity join-activity-reset set-break remove-break show-breaks dependencies dependents timetag \
        profile profile-info profile-reset set-profile-percent-threshold get-profile-percent-threshold mem-used \
        mem-requests options",
    ),
    lack("way to go on after an error", false, "try"),
];

/// The part of CLIPS that `name` belongs to, if this engine leaves that part out.
pub(in crate::rules) fn unsupported_feature(name: &str) -> Option<&'static UnsupportedFeature> {
    LACKS.iter().find(|lack| lack.functions.split_whitespace().any(|known| known == name))
}
