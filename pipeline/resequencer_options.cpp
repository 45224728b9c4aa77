#include "pipeline/resequencer_options.hpp"

namespace penstock {

template <>
struct choices_of<resequence_mode> {
    static std::vector<std::string> names() { return {"latest", "ordered"}; }
};

template <>
struct choices_of<ledger_kind> {
    static std::vector<std::string> names() { return {"store", "memory"}; }
};

template <>
struct choices_of<tree_policy> {
    static std::vector<std::string> names() { return {"all_or_nothing", "sequence_incomplete"}; }
};

template <>
struct option_type<recourse> {
    static std::vector<std::string> words() { return {"dead_letter", "error", "pass"}; }
    static std::string name() { return "dead_letter, error, pass or {topic: NAME}"; }
    static std::string show(const recourse& value) {
        return words().at(static_cast<std::size_t>(value.action));
    }

    static recourse read(const node& source) {
        if (source.type != node::kind::map) {
            return {static_cast<recourse::kind>(read_choice(source, words()))};
        }
        struct reroute {
            plain_name topic;
        };
        return {
            recourse::kind::topic,
            option_set<reroute>().required("topic", &reroute::topic, "").read(source).topic.text};
    }
};

namespace {

option_set<register_options> register_keys() {
    using own = register_options;
    return option_set<own>()
        .optional("seq", &own::seq,
                  "The attribute that orders versions: a whole number or an ISO 8601 time. Without "
                  "it, the record's own `seq` does, or else its place in the topic.")
        .optional("unversioned", &own::unversioned,
                  "Sources whose `seq` is ignored, so that their place in the topic decides.")
        .optional("on_missing_version", &own::on_missing_version,
                  "For a put or patch with no seq. The default is the gate's, or else "
                  "`dead_letter` if `seq` is given and `pass` if not.")
        .optional("gates", &own::gates,
                  "The pipelines whose gates the record owes; by default all that it reaches. A "
                  "later `register` adds these to what it owes.")
        .optional("when", &own::when, "For a later `register`: the records that it applies to.");
}

option_set<unregister_options> unregister_keys() {
    using own = unregister_options;
    return option_set<own>()
        .optional("gates", &own::gates,
                  "The pipelines whose gates it no longer owes; by default all.")
        .optional("when", &own::when, "The records that it applies to.");
}

template <typename Options>
option_set<Options> with_tree_keys(option_set<Options> keys) {
    keys.template optional<tree_policy>("incomplete", &Options::incomplete,
                                        "What becomes of a tree with a failed or missing child: "
                                        "dead letters, or the rest goes on.")
        .template optional<duration>(
            "tree_timeout", &Options::tree_timeout,
            "How long a tree from another pipeline waits for its next part, not counting the time "
            "that this pipeline is too busy to read.")
        .template optional<byte_size>(
            "tree_memory", &Options::tree_memory,
            "How much such trees may hold while they wait. Past it, the largest times out.");
    return keys;
}

option_set<aggregate_options> aggregate_keys() {
    return with_tree_keys(option_set<aggregate_options>().optional(
        "field", &aggregate_options::field,
        "The attribute that gets the array of children. For nested splits, one for each, the "
        "outermost first."));
}

option_set<resequence_options> resequence_keys() {
    using own = resequence_options;
    return with_tree_keys(
               option_set<own>()
                   .optional(
                       "mode", &own::mode,
                       "`latest` skips obsolete versions. `ordered` releases every one, in order.")
                   .optional(
                       "max_staleness", &own::max_staleness,
                       "A record that changes faster than the pipeline works still reaches the "
                       "target about this often. 0 waits for the changes to stop.")
                   .optional(
                       "ledger", &own::ledger,
                       "Where marks are kept: in the `store`, or until a restart in `memory`.")
                   .optional("keep_deleted", &own::keep_deleted,
                             "How long, at least, the mark of a deleted id stops late versions. 0 "
                             "is for ever.")
                   .optional(
                       "on_unregistered", &own::on_unregistered,
                       "For a record that has avoided an earlier pipeline's `register`. `pass` "
                       "takes those that have a seq.")
                   .optional(
                       "on_missing_version", &own::on_missing_version,
                       "For a record with no seq. The default is `pass`, which orders it by its "
                       "place, or `dead_letter` if an id can come by several ways.")
                   .optional(
                       "registration_timeout", &own::registration_timeout,
                       "How long a record that has registered in another pipeline may take to "
                       "come, before it is reported. 0 keeps no registrations."))
        .optional("tree_order", &own::tree_order,
                  "Releases the children of a tree one at a time, in their order.");
}

}  // namespace

register_options read_register(const node& source) {
    return register_keys().read(source);
}

unregister_options read_unregister(const node& source) {
    return unregister_keys().read(source);
}

aggregate_options read_aggregate(const node& source) {
    auto options = aggregate_keys().read(source);
    if (options.field.empty()) {
        throw config_error(source.where, "field: name at least one attribute");
    }
    return options;
}

resequence_options read_resequence(const node& source) {
    return resequence_keys().read(source);
}

std::vector<component_info> resequencer_reference() {
    return {{"register", "Gives each record its version, in the order of the topic.",
             "register: {seq: updated_at}", register_keys().info()},
            {"unregister",
             "Says that a record does not owe some gates. There it counts as filtered out, so an "
             "earlier version is deleted from their targets.",
             "unregister: {gates: shop, when: stock==0}", unregister_keys().info()},
            {"resequence",
             "The gate: lets only the right version of each record on to the stages after it, one "
             "version of an id at a time.",
             "resequence: {mode: latest, max_staleness: 5s}", resequence_keys().info()},
            {"aggregate",
             "Joins a whole tree into its root again, with the children's attributes in order.",
             "aggregate: {field: parts}", aggregate_keys().info()}};
}

}  // namespace penstock
