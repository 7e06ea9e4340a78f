#include "translate/merge.h"

#include "translate/draft.h"

#define RECOMMENDED "Recommended"

typedef enum {
    USER_POLICY,
    DEVICE_POLICY,
    USER_SETTING,
    SHARED_SETTING,
    ACTIVE,
    N_LAYERS,
} Layer;

static const char *const layer_names[N_LAYERS] = {"UserPolicy", "DevicePolicy", "UserSetting",
                                                  "SharedSetting", "Active"};
static const char *const editable_names[] = {"UserEditable", "DeviceEditable"};

/* One object as each layer has it. */
typedef struct {
    const OncType *type;
    const json_t *objects[N_LAYERS];
    /* A policy that lacks this object still has a say in it: it enforces its absence. */
    gboolean has_policy[G_N_ELEMENTS(editable_names)];
    json_t *device_references;
} Stack;

typedef json_t *(*MergeFunc)(const Stack *stack);

static gboolean
is_recommended(const json_t *object, const char *key)
{
    return onc_json_array_has_string(json_object_get(object, RECOMMENDED), key);
}

static gboolean
is_apn(const char *key)
{
    return g_str_equal(key, "APN") || g_str_equal(key, "CustomAPNList");
}

gboolean
oncd_merge_is_credential(const char *key)
{
    static const char *const credentials[] = {"Identity",   "Username", "Password",
                                              "Passphrase", "PSK",      NULL};

    return g_strv_contains(credentials, key);
}

static gboolean
is_left_open(const json_t *object, const char *key)
{
    if (is_apn(key))
        return !json_object_get(object, "APN") && !json_object_get(object, "CustomAPNList");
    return oncd_merge_is_credential(key) && !json_object_get(object, key);
}

static gboolean
is_identifier(const OncType *type, const char *key)
{
    return g_str_equal(key, "GUID") || g_str_equal(key, "ICCID") ||
           (type == &onc_type_network && g_str_equal(key, "Type"));
}

gboolean
oncd_merge_is_nested(const OncField *field)
{
    return field->kind == ONC_KIND_OBJECT && field->type &&
           !(field->flags & (ONC_FIELD_ARRAY | ONC_FIELD_READ_ONLY));
}

gboolean
oncd_merge_is_editable(const OncType *type, const json_t *object, const char *key)
{
    const OncField *field;

    if (!object || !(is_recommended(object, key) || is_left_open(object, key)))
        return FALSE;
    field = onc_type_field(type, key);
    if (!field || field->flags & (ONC_FIELD_READ_ONLY | ONC_FIELD_FIXED) ||
        is_identifier(type, key))
        return FALSE;
    if (!is_recommended(object, key) && !onc_field_applies(type, field, object))
        return FALSE;
    return !oncd_merge_is_nested(field) || is_apn(key);
}

gboolean
oncd_merge_saves_secrets(const OncType *type, const json_t *object)
{
    return !onc_type_field(type, "SaveCredentials") || onc_json_bool(object, "SaveCredentials");
}

gboolean
oncd_merge_is_deletable(const json_t *network)
{
    return is_recommended(network, ".");
}

static Stack
stack_from_layers(const OncdLayers *layers)
{
    return (Stack){
        .type = &onc_type_network,
        .objects = {layers->user_policy, layers->device_policy, layers->user_settings,
                    layers->shared_settings, layers->active},
        .has_policy = {layers->user_policy != NULL, layers->device_policy != NULL},
        .device_references = layers->device_references,
    };
}

static json_t *
value_in(const Stack *stack, Layer layer, const char *key)
{
    return json_object_get(stack->objects[layer], key);
}

static gboolean
is_mentioned(const Stack *stack, const char *key)
{
    for (Layer layer = 0; layer < N_LAYERS; layer++) {
        if (value_in(stack, layer, key))
            return TRUE;
    }
    return FALSE;
}

static gboolean
enforces(const Stack *stack, Layer policy, const char *key)
{
    return stack->has_policy[policy] &&
           !oncd_merge_is_editable(stack->type, stack->objects[policy], key);
}

static gboolean
is_enforced(const Stack *stack, const char *key)
{
    return enforces(stack, USER_POLICY, key) || enforces(stack, DEVICE_POLICY, key);
}

/* The layer that decides, which may decide that there is no value; N_LAYERS if none does. */
static Layer
find_winner(const Stack *stack, const char *key)
{
    static const Layer by_rank[] = {USER_SETTING, SHARED_SETTING, USER_POLICY, DEVICE_POLICY};

    if (enforces(stack, USER_POLICY, key))
        return USER_POLICY;
    if (enforces(stack, DEVICE_POLICY, key))
        return DEVICE_POLICY;
    for (gsize i = 0; i < G_N_ELEMENTS(by_rank); i++) {
        if (value_in(stack, by_rank[i], key))
            return by_rank[i];
    }
    return N_LAYERS;
}

static const json_t *
leading_policy(const Stack *stack)
{
    return stack->objects[stack->has_policy[USER_POLICY] ? USER_POLICY : DEVICE_POLICY];
}

static json_t *
merge_nested(const Stack *stack, const OncField *field, MergeFunc merge)
{
    Stack inner = *stack;

    if (!is_mentioned(stack, field->name))
        return NULL;
    inner.type = field->type;
    for (Layer layer = 0; layer < N_LAYERS; layer++)
        inner.objects[layer] = value_in(stack, layer, field->name);
    /* An APN that is left to the user is theirs in every part. */
    if (!is_enforced(stack, field->name) && !value_in(stack, USER_POLICY, field->name) &&
        !value_in(stack, DEVICE_POLICY, field->name))
        inner.has_policy[USER_POLICY] = inner.has_policy[DEVICE_POLICY] = FALSE;
    return merge(&inner);
}

static gboolean
may_store(const Stack *stack, const OncField *field)
{
    Layer winner = find_winner(stack, "SaveCredentials");

    return !(field->flags & ONC_FIELD_SECRET) ||
           oncd_merge_saves_secrets(stack->type,
                                    winner == N_LAYERS ? NULL : stack->objects[winner]);
}

static json_t *
effective_value(const Stack *stack, const OncField *field)
{
    Layer winner = find_winner(stack, field->name);
    const json_t *value;

    if (winner == N_LAYERS)
        return NULL;
    value = value_in(stack, winner, field->name);
    if (winner == DEVICE_POLICY && field->flags & ONC_FIELD_REFERENCE)
        (json_is_array(value) ? json_array_extend : json_array_append)(stack->device_references,
                                                                       (json_t *) value);
    if (winner >= USER_SETTING && !may_store(stack, field))
        value = json_object_get(leading_policy(stack), field->name);
    return json_is_null(value) ? NULL : json_deep_copy(value);
}

static gboolean
all_policies_allow_deletion(const Stack *stack)
{
    for (Layer policy = USER_POLICY; policy <= DEVICE_POLICY; policy++) {
        if (stack->has_policy[policy] && !oncd_merge_is_deletable(stack->objects[policy]))
            return FALSE;
    }
    return leading_policy(stack) != NULL;
}

static json_t *
merge_effective(const Stack *stack)
{
    g_autoptr(json_t) merged = json_object();
    g_autoptr(json_t) recommended = json_array();
    const json_t *policy = leading_policy(stack);

    if (all_policies_allow_deletion(stack))
        json_array_append_new(recommended, json_string("."));
    for (const OncField *field = stack->type->fields; field->name; field++) {
        json_t *value = NULL;

        if (g_str_equal(field->name, RECOMMENDED))
            continue;
        /* A choice of the user's may leave a field of policy without a purpose. */
        if (onc_field_applies(stack->type, field, merged))
            value = oncd_merge_is_nested(field) ? merge_nested(stack, field, merge_effective)
                                                : effective_value(stack, field);
        if (value)
            json_object_set_new(merged, field->name, value);
        /* A field that was editable for lack of a value must stay so now that it has one. */
        if (policy && (value || is_recommended(policy, field->name)) &&
            !is_enforced(stack, field->name))
            json_array_append_new(recommended, json_string(field->name));
    }
    if (json_array_size(recommended) > 0)
        json_object_set(merged, RECOMMENDED, recommended);
    return policy || json_object_size(merged) > 0 ? g_steal_pointer(&merged) : NULL;
}

json_t *
oncd_merge_effective(const OncdLayers *layers)
{
    Stack stack = stack_from_layers(layers);

    return merge_effective(&stack);
}

static json_t *
masked_value(const Stack *stack, Layer layer, const char *key)
{
    json_t *value = value_in(stack, layer, key);
    g_autoptr(json_t) alone = NULL;
    g_autoptr(json_t) masked = NULL;

    if (!value || json_is_null(value))
        return NULL;
    alone = json_pack("{sO}", key, value);
    masked = onc_redact(stack->type, alone);
    return json_incref(json_object_get(masked, key));
}

/* IPConfigs can be set in the older form of the format only; here it is state. */
static gboolean
is_plain(const OncType *type, const OncField *field)
{
    return field->flags & ONC_FIELD_READ_ONLY || is_identifier(type, field->name) ||
           g_str_equal(field->name, "IPConfigs");
}

static json_t *
plain_value(const Stack *stack, const char *key)
{
    for (Layer layer = 0; layer < N_LAYERS; layer++) {
        if (value_in(stack, layer, key))
            return masked_value(stack, layer, key);
    }
    return NULL;
}

static json_t *
augmented_value(const Stack *stack, const char *key)
{
    Layer winner = find_winner(stack, key);
    json_t *augmented;

    if (!is_mentioned(stack, key) && (!leading_policy(stack) || is_enforced(stack, key)) &&
        !is_recommended(stack->objects[USER_POLICY], key) &&
        !is_recommended(stack->objects[DEVICE_POLICY], key))
        return NULL;

    augmented = json_object();
    if (winner != N_LAYERS)
        onc_json_set_string(augmented, "Effective", layer_names[winner]);
    for (Layer layer = 0; layer < N_LAYERS; layer++) {
        json_t *value = masked_value(stack, layer, key);

        if (value)
            json_object_set_new(augmented, layer_names[layer], value);
    }
    for (Layer policy = USER_POLICY; policy <= DEVICE_POLICY; policy++) {
        if (stack->has_policy[policy] && !enforces(stack, policy, key))
            json_object_set_new(augmented, editable_names[policy], json_true());
    }
    return augmented;
}

static json_t *
merge_augmented(const Stack *stack)
{
    g_autoptr(json_t) merged = json_object();

    for (const OncField *field = stack->type->fields; field->name; field++) {
        json_t *value;

        if (g_str_equal(field->name, RECOMMENDED))
            continue;
        if (is_plain(stack->type, field))
            value = plain_value(stack, field->name);
        else if (oncd_merge_is_nested(field))
            value = merge_nested(stack, field, merge_augmented);
        else
            value = augmented_value(stack, field->name);
        if (value)
            json_object_set_new(merged, field->name, value);
    }
    return json_object_size(merged) > 0 ? g_steal_pointer(&merged) : NULL;
}

json_t *
oncd_merge_augmented(const OncdLayers *layers)
{
    Stack stack = stack_from_layers(layers);
    json_t *merged = merge_augmented(&stack);

    return merged ? merged : json_object();
}

void
oncd_merge_drop_forbidden(json_t *settings, const json_t *global)
{
    json_t *cellular = json_object_get(settings, "Cellular");

    if (json_is_false(json_object_get(global, "AllowAPNModification")) ||
        json_array_size(json_object_get(global, "PSIMAdminAssignedAPNs")) > 0) {
        json_object_del(cellular, "APN");
        json_object_del(cellular, "CustomAPNList");
    }
}

OncdVerdict
oncd_draft_merge(OncdDraft *draft)
{
    g_autoptr(json_t) settings = NULL;
    OncdLayers layers = {0};
    json_t *merged;

    if (draft->origin == ONC_ORIGIN_IMPORT ||
        (!draft->device_entry && json_object_size(draft->settings) == 0))
        return ONCD_VERDICT_READY;

    settings = json_deep_copy(draft->settings);
    oncd_merge_drop_forbidden(settings, draft->global);
    if (draft->origin == ONC_ORIGIN_USER_POLICY) {
        layers.user_policy = draft->network;
        layers.device_policy = draft->device_entry ? draft->device_entry->value : NULL;
        layers.user_settings = settings;
        layers.device_references = draft->device_references = json_array();
    } else {
        layers.device_policy = draft->network;
        layers.shared_settings = settings;
    }
    merged = oncd_merge_effective(&layers);
    json_decref(draft->network);
    draft->network = merged;
    return ONCD_VERDICT_READY;
}
