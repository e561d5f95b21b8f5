/* Names for the const types of lore.h, which cgo cannot spell. With them, the C compiler
 * checks every exported function against its declaration. */
#pragma once
#include "lore.h"

typedef const char c_char;
typedef const char *const c_string;
typedef const void c_void;
typedef const lore_call c_call;
typedef const lore_options c_options;
typedef const lore_hash c_hash;
typedef const lore_id c_id;
typedef const lore_address c_address;
typedef const lore_put_item c_put_item;
typedef const lore_get_item c_get_item;

static inline int32_t invoke(lore_call call, uint32_t kind, const void *event) {
    return call.callback(call.user_data, kind, event);
}
