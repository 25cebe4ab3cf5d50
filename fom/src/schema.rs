//! Which elements and XML attributes IEEE 1516-2010 and -2025 allow where, and in what order.
//! Reading reports what is out of place by this table, and writing follows it.

use std::sync::LazyLock;

use crate::Dialect;

/// Each line is a rule: its name, then its parts in order. A part follows the rule of its own name
/// or the one after `=`, and is text if there is none. `*` may repeat, `!` is always written,
/// `/2010` and `/2025` are of one edition only, and `@` is an XML attribute.
const TABLE: &str = "\
objectModel modelIdentification serviceUtilization objects interactions dimensions time tags \
    synchronizations transportations switches updateRates dataTypes notes
modelIdentification name type version modificationDate securityClassification copyright/2025 \
    releaseRestriction* purpose applicationDomain description useLimitation useHistory* keyword* \
    poc* reference* other glyph
keyword taxonomy keywordValue
poc pocType pocName pocOrg pocTelephone* pocEmail*
reference type identification
glyph @href @type @height @width @alt
objects objectClass*
objectClass name sharing directedInteraction*/2025 dimensions=dimensionList/2025 semantics \
    attribute* objectClass*
directedInteraction name sharing
dimensionList dimension=text*
attribute name dataType updateType updateCondition valueRequired/2025 ownership sharing \
    dimensions=dimensionList/2010 transportation=text order semantics
interactions interactionClass*
interactionClass name sharing dimensions=dimensionList transportation=text order semantics \
    parameter=member* interactionClass*
member name dataType semantics
dimensions dimension*
dimension name dataType/2010 inputDataTypes!/2025 inputDataDescription!/2025 upperBound \
    normalization! outputDataSemantics!/2025 value
inputDataTypes dataType*
time timeStamp=typed/2010 lookahead=typed/2010 logicalTime=typed/2025 logicalTimeInterval=typed/2025
tags updateReflectTag=typed sendReceiveTag=typed deleteRemoveTag=typed divestitureRequestTag=typed \
    divestitureCompletionTag=typed acquisitionRequestTag=typed requestUpdateTag=typed
typed dataType semantics
synchronizations synchronizationPoint*
synchronizationPoint label dataType capability semantics
transportations transportation*
transportation name reliable semantics
switches autoProvide=switch conveyRegionDesignatorSets=switch conveyProducingFederate=switch/2010 \
    attributeScopeAdvisory=switch attributeRelevanceAdvisory=switch \
    objectClassRelevanceAdvisory=switch interactionRelevanceAdvisory=switch serviceReporting=switch \
    exceptionReporting=switch delaySubscriptionEvaluation=switch nonRegulatedGrant=switch/2025 \
    automaticResignAction allowRelaxedDDM=switch/2025 advisoriesUseKnownClass=switch/2025 \
    sendServiceReportsToFile=switch/2025
switch @isEnabled
automaticResignAction @resignAction
updateRates updateRate*
updateRate name rate semantics
dataTypes basicDataRepresentations simpleDataTypes referenceDataTypes/2025 enumeratedDataTypes \
    arrayDataTypes fixedRecordDataTypes variantRecordDataTypes
basicDataRepresentations basicData*
basicData name size interpretation! endian encoding!
simpleDataTypes simpleData*
simpleData name representation units resolution accuracy semantics
referenceDataTypes referenceDataType*
referenceDataType name representation! referenceClass! referencedAttribute! semantics
enumeratedDataTypes enumeratedData*
enumeratedData name representation semantics enumerator*
enumerator name value*
arrayDataTypes arrayData*
arrayData name dataType cardinality encoding semantics
fixedRecordDataTypes fixedRecordData*
fixedRecordData name encoding semantics field=member*
variantRecordDataTypes variantRecordData*
variantRecordData name discriminant dataType alternative* encoding semantics
alternative enumerator=text* name dataType semantics
notes note*
note label semantics";

/// The table of a SOM that lists services. Its rows are not looked at.
pub(crate) const SERVICES: &str = "serviceUtilization";

/// What an element may hold.
pub(crate) struct Rule {
    pub(crate) parts: Vec<Part>,
    /// Besides `notes` and `idtag`, which any element may have.
    pub(crate) attributes: Vec<&'static str>,
}

/// A child that a [`Rule`] allows.
pub(crate) struct Part {
    pub(crate) tag: &'static str,
    pub(crate) repeats: bool,
    pub(crate) required: bool,
    pub(crate) only: Option<Dialect>,
    rule: Option<usize>,
}

static TEXT: Rule = Rule { parts: Vec::new(), attributes: Vec::new() };

static RULES: LazyLock<Vec<Rule>> = LazyLock::new(|| {
    let names: Vec<_> = TABLE.lines().filter_map(|line| line.split(' ').next()).collect();
    let part = |word: &'static str| {
        let (word, year) = word.split_once('/').unwrap_or((word, ""));
        let bare = word.trim_end_matches(['*', '!']);
        let (tag, rule) = bare.split_once('=').unwrap_or((bare, bare));
        let only = match year {
            "2010" => Some(Dialect::Ieee2010),
            "2025" => Some(Dialect::Ieee2025),
            _ => None,
        };
        let rule = names.iter().position(|&name| name == rule);
        Part { tag, repeats: word.ends_with('*'), required: word.ends_with('!'), only, rule }
    };
    let rule = |line: &'static str| {
        let words = line.split(' ').skip(1);
        Rule {
            attributes: words.clone().filter_map(|word| word.strip_prefix('@')).collect(),
            parts: words.filter(|word| !word.starts_with('@')).map(part).collect(),
        }
    };
    TABLE.lines().map(rule).collect()
});

impl Rule {
    /// That of `<objectModel>`.
    pub(crate) fn model() -> &'static Self {
        &RULES[0]
    }

    /// Where the part `tag` stands among the parts.
    pub(crate) fn place(&self, tag: &str) -> Option<usize> {
        self.parts.iter().position(|part| part.tag == tag)
    }

    pub(crate) fn part(&self, tag: &str) -> Option<&Part> {
        self.place(tag).map(|place| &self.parts[place])
    }

    /// The rule of the child `tag`, which is that of text if there is no such part.
    pub(crate) fn of(&self, tag: &str) -> &'static Self {
        self.part(tag).map_or(&TEXT, Part::rule)
    }

    /// Whether the element holds no others.
    pub(crate) fn is_leaf(&self) -> bool {
        self.parts.is_empty()
    }
}

impl Part {
    pub(crate) fn rule(&self) -> &'static Rule {
        self.rule.map_or(&TEXT, |index| &RULES[index])
    }

    pub(crate) fn is_in(&self, edition: Dialect) -> bool {
        self.only.is_none_or(|only| only == edition)
    }
}

/// Whether the schemas accept this as a name or a label: an XML name without a colon.
pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && text.chars().all(is_name_character)
}

pub(crate) fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || "_-.".contains(character)
}
