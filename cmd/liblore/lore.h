/*
 * lore.h: Lorebridge's storage, version control and Git bridge, for C and C++.
 *
 * Calls. A function that takes a lore_call blocks until it is done, and returns a code.
 * Its results, progress, warnings and error come as events, through the call's callback.
 *
 * Memory. Neither side ever frees or keeps the other's. What you pass is used only until the
 * function returns. An event, and all that it points to, is valid only until the callback returns.
 * Handles are the one thing to release, with lore_close.
 *
 * Threads. Any thread may call any function, with any handle, at any time. A callback runs only on
 * the thread that made the call, before that returns, for one event at a time. It may call the
 * library. It must return: no longjmp, and no exception. Calls that change one working tree take turns.
 *
 * Strings are UTF-8 and end in NUL. In arguments NULL means the same as "", which is the default
 * where there is one. In events they are never NULL.
 *
 * Growth. A struct that starts with `size` may gain fields at its end. Zero each one that you
 * pass, and set size to its sizeof; zero is always the default. An older library fails with
 * LORE_UNSUPPORTED if a field or flag that it does not know is set. Read a later field of an event
 * only if the event's size covers it. Expect new codes, kinds of event and bits in events' flags.
 *
 * The process. The library holds a Go runtime. It reads the environment once, when it is loaded.
 * It cannot be unloaded, or used in the child of a fork.
 */
#ifndef LOREBRIDGE_LORE_H
#define LOREBRIDGE_LORE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Rises with each addition. A library serves every program built for its version or a lower one. */
#define LORE_API_VERSION 1

/* Returns the LORE_API_VERSION of the library that is loaded. */
uint32_t lore_api_version(void);

/* ---- Codes: the exit codes of the lore command ---- */

typedef int32_t lore_code;
enum {
    LORE_OK = 0,
    LORE_FAILED = 1,        /* anything else, such as damaged data or a full disk */
    LORE_BAD_ARGUMENTS = 3, /* also a handle that is 0, closed or of another kind */
    LORE_BAD_PATH = 4,
    LORE_UNSUPPORTED = 9,
    LORE_NOT_SIGNED_IN = 16,
    LORE_DENIED = 17,
    LORE_IS_OFFLINE = 28,
    LORE_UNREACHABLE = 29,
    LORE_OVERLOADED = 31,
    LORE_NOTHING_STAGED = 40,
    LORE_BEHIND = 41,
    LORE_DIVERGED = 42,
    LORE_CONFLICT = 43,
    LORE_LOCAL_CHANGES = 44,
    LORE_LOCKED = 45,
    LORE_BRANCH_EXISTS = 57,
    LORE_EXISTS = 58,
    LORE_NOT_FOUND = 79,
    LORE_NO_CONTENT = 80,
    LORE_NO_FILE = 82,
    LORE_NO_BRANCH = 87,
    LORE_NO_REVISION = 88,
    LORE_NO_REPOSITORY = 89,
    LORE_NO_IDENTITY = 110,
    LORE_NO_REMOTE = 111,
    LORE_TOO_LARGE = 118,
    LORE_CANCELLED = 130
};

/* ---- Flags: each function names those that it takes, and refuses the others ---- */

enum {
    LORE_FORCE = 0x1,   /* as --force does for the same command */
    LORE_DRY_RUN = 0x2, /* send the results, and change nothing */
    LORE_LOCAL = 0x4,
    LORE_REMOTE = 0x8,
    LORE_OFFLINE = 0x10,
    LORE_CACHE = 0x20,
    LORE_NO_COMMIT = 0x40,
    LORE_FAST_FORWARD = 0x80,
    LORE_MINE = 0x100,
    LORE_THEIRS = 0x200,
    LORE_BOTH_PARENTS = 0x400,
    LORE_PRUNE = 0x800,
    LORE_ALLOW_MISSING_LFS = 0x1000,
    LORE_IN_MEMORY = 0x2000
};

/* ---- Values. These never grow. All zeros stands for nothing, or for empty content. ---- */

typedef struct lore_hash { uint8_t bytes[32]; } lore_hash;
typedef struct lore_id { uint8_t bytes[16]; } lore_id;
typedef struct lore_address { lore_hash hash; lore_id context; } lore_address;

/* ---- Events. Each kind has the struct of the same name. ---- */

enum {
    LORE_EVENT_ERROR = 1,
    LORE_EVENT_WARNING = 2,
    LORE_EVENT_PROGRESS = 3,
    LORE_EVENT_DATA = 4,
    LORE_EVENT_ITEM = 5,
    LORE_EVENT_KEY = 6,
    LORE_EVENT_STATUS = 7,
    LORE_EVENT_FILE = 8,
    LORE_EVENT_REVISION = 9,
    LORE_EVENT_BRANCH = 10,
    LORE_EVENT_REF = 11
};

/* The last event of every call that fails. Texts are for people, and may change. */
typedef struct lore_error_event {
    uint32_t size;
    lore_code code;
    const char *message;
    const char *hint; /* what to do next, in terms of the lore command; may be empty */
} lore_error_event;

typedef struct lore_warning_event {
    uint32_t size;
    uint32_t flags; /* none yet */
    const char *message;
} lore_warning_event;

/* Sent when a phase starts or ends, and up to 20 times a second between. The work goes on meanwhile. */
typedef struct lore_progress_event {
    uint32_t size;
    uint32_t flags;       /* none yet */
    uint64_t done, total; /* items; total is 0 while it is unknown */
    uint64_t bytes;
    const char *phase;
} lore_progress_event;

/* The next bytes of some content. Those of different items may alternate. */
typedef struct lore_data_event {
    uint32_t size;
    uint32_t flags; /* none yet */
    uint64_t index; /* of the item, or 0 */
    uint64_t length;
    const uint8_t *bytes;
} lore_data_event;

enum { LORE_ABSENT = 0, LORE_PARTIAL = 1, LORE_WHOLE = 2 };

/* What became of one item of a storage call. */
typedef struct lore_item_event {
    uint32_t size;
    lore_code code;
    uint64_t index;
    uint64_t length;        /* see the function */
    lore_address address;
    uint32_t local, remote; /* for a query: LORE_ABSENT, LORE_PARTIAL or LORE_WHOLE */
    const char *message;    /* empty with LORE_OK */
} lore_item_event;

typedef struct lore_key_event {
    uint32_t size;
    uint32_t flags; /* none yet */
    lore_hash name, value;
} lore_key_event;

enum {
    LORE_STATUS_PUBLISHED = 0x1,   /* the remote has the branch */
    LORE_STATUS_REMOTE_SEEN = 0x2, /* the remote was asked just now */
    LORE_STATUS_INCOMPLETE = 0x4   /* an update of the files was interrupted; lore_sync finishes it */
};

typedef struct lore_status_event {
    uint32_t size;
    uint32_t flags;
    lore_hash revision;     /* the one that the working tree is on */
    uint64_t ahead, behind; /* revisions that only the local, or only the remote, tip has */
    const char *branch;
    const char *pending;    /* the operation in progress, such as "merge"; else empty */
} lore_status_event;

enum { LORE_ADDED = 1, LORE_MODIFIED = 2, LORE_DELETED = 3, LORE_MOVED = 4, LORE_COPIED = 5 };
enum {
    LORE_FILE_DIRECTORY = 0x1,
    LORE_FILE_STAGED = 0x2,
    LORE_FILE_CONFLICT = 0x4 /* not yet resolved */
};

typedef struct lore_file_event {
    uint32_t size;
    uint32_t flags;
    uint64_t action; /* LORE_ADDED and so on */
    uint64_t length;
    const char *path;
    const char *from; /* the source of a move or copy; else empty */
} lore_file_event;

typedef struct lore_revision_event {
    uint32_t size;
    uint32_t flags;      /* none yet */
    lore_hash signature; /* in hex, it names the revision to other functions */
    lore_hash parents[2];
    uint64_t number;
    int64_t time;        /* milliseconds since 1970 */
    const char *author;
    const char *message;
} lore_revision_event;

enum {
    LORE_BRANCH_CURRENT = 0x1,
    LORE_BRANCH_REMOTE = 0x2, /* this is the remote's state of it */
    LORE_BRANCH_ARCHIVED = 0x4,
    LORE_BRANCH_PROTECTED = 0x8
};

typedef struct lore_branch_event {
    uint32_t size;
    uint32_t flags;
    lore_id id;
    lore_hash tip;
    const char *name;
} lore_branch_event;

/* What became of a Git ref. */
typedef struct lore_ref_event {
    uint32_t size;
    uint32_t flags;     /* none yet */
    const char *name;
    const char *id;     /* its new object id in hex; may be empty */
    const char *status; /* "unchanged", "created", "updated", "forced", "deleted" or "rejected" */
    const char *reason; /* why it was rejected */
} lore_ref_event;

/* ---- Handles, calls and cancellation ---- */

/* A store, partition, working tree or canceller. No value is given out twice, and 0 never.
 * A function that fails to make one sets it to 0. */
typedef uint64_t lore_handle;

/* Releases a handle of any kind, without waiting. Calls that are using it go on to their end. */
lore_code lore_close(lore_handle handle);

/* Returns 0 to go on, or anything else to cancel the call. */
typedef int32_t (*lore_callback)(void *user_data, uint32_t kind, const void *event);

/* Where a function takes one, NULL means no events and no canceller. */
typedef struct lore_call {
    uint32_t size;
    uint32_t flags; /* none yet */
    lore_handle canceller;
    lore_callback callback;
    void *user_data;
} lore_call;

lore_code lore_canceller_new(lore_handle *canceller);

/* Cancels every call that has this canceller, now or later, and does not wait. Not for signal
 * handlers. A call that stops early returns LORE_CANCELLED, loses nothing, and can be made again.
 * One that was too far on returns LORE_OK, and has sent all its results. */
lore_code lore_cancel(lore_handle canceller);

/* How a store or a working tree is opened. NULL gives the defaults. Without a token, the library
 * uses LORE_TOKEN or what `lore login` saved. It never asks the user. */
typedef struct lore_options {
    uint32_t size;
    uint32_t flags;
    const char *identity; /* the user's name, for a remote without sign-in */
    const char *token;
    const char *ca_file;  /* certificate authorities to trust as well, as PEM */
} lore_options;

/* ---- Storage, which needs no repository ----
 *
 * Functions that take `count` items work on many at once. They send an ITEM event for each, in
 * order, once all is durable, and return the code of the first that failed.
 */

/* Opens or makes a store in a directory. remote is a server's URL or a directory, and chunking
 * holds the lines of a chunking policy; both may be NULL.
 * Flags of options: LORE_IN_MEMORY takes no directory, and keeps nothing once the store is closed.
 * LORE_CACHE keeps what is fetched. LORE_FORCE allows writing to a repository's partition on the
 * remote, where gc deletes whatever no revision reaches. */
lore_code lore_store_open(const lore_call *call, const char *directory, const char *remote,
                          const char *chunking, const lore_options *options, lore_handle *store);

/* Gives access to one partition, by its name or by 32 hex digits, and to nothing else. NULL is
 * "default". It keeps the store open until it is closed itself. */
lore_code lore_partition_open(const lore_call *call, lore_handle store, const char *name, lore_handle *partition);

typedef struct lore_put_item {
    uint32_t size;
    uint32_t flags;   /* none yet */
    lore_id context;  /* the scope of obliteration */
    uint64_t length;
    const void *bytes;
    const char *file; /* if not empty, stored instead of bytes */
    const char *name; /* chooses the chunking; the default is file */
} lore_put_item;

/* Stores content here; with LORE_REMOTE on the remote instead; with LORE_LOCAL | LORE_REMOTE in
 * both. Each ITEM has the address, and the content's length. */
lore_code lore_put(const lore_call *call, lore_handle partition, const lore_put_item *items, size_t count, uint32_t flags);

typedef struct lore_get_item {
    uint32_t size;
    uint32_t flags; /* none yet */
    lore_address address;
    uint64_t offset;
    uint64_t length;  /* 0 for all that follows */
    const char *file; /* if not empty, made or replaced, instead of DATA events */
} lore_get_item;

/* Reads content from here, or else from the remote. Each ITEM has the length that was read.
 * No flags yet. */
lore_code lore_get(const lore_call *call, lore_handle partition, const lore_get_item *items, size_t count, uint32_t flags);

/* Says where content is, and its length, without fetching it. Absence is no failure. No flags yet. */
lore_code lore_query(const lore_call *call, lore_handle partition, const lore_address *addresses, size_t count, uint32_t flags);

/* Sends the remote what it lacks of some content. Each ITEM has the length of that. No flags yet. */
lore_code lore_upload(const lore_call *call, lore_handle partition, const lore_address *addresses, size_t count, uint32_t flags);

/* Files content in another partition, or under another context, which NULL leaves as it is.
 * Flags are as for lore_put. Each ITEM has the new address. */
lore_code lore_copy(const lore_call *call, lore_handle from, lore_handle to, const lore_address *addresses, size_t count,
                    const lore_id *context, uint32_t flags);

/* Erases content for good, here and on the remote. Other contexts keep theirs. No flags yet. */
lore_code lore_obliterate(const lore_call *call, lore_handle partition, const lore_address *addresses, size_t count, uint32_t flags);

/* Hashes some bytes with BLAKE3, as for the name of a key. */
lore_code lore_hash_bytes(const void *bytes, size_t length, lore_hash *hash);

/* Mutable keys: the store's own, or with LORE_REMOTE the remote's. A key that is not set is zero,
 * and storing zero deletes it. A swap happened if *previous equals *expected. A list comes as KEY
 * events in order of name; a server cannot give one. */
lore_code lore_key_load(const lore_call *call, lore_handle partition, const lore_hash *name, uint32_t flags, lore_hash *value);
lore_code lore_key_store(const lore_call *call, lore_handle partition, const lore_hash *name, const lore_hash *value, uint32_t flags);
lore_code lore_key_swap(const lore_call *call, lore_handle partition, const lore_hash *name, const lore_hash *expected,
                        const lore_hash *value, uint32_t flags, lore_hash *previous);
lore_code lore_key_list(const lore_call *call, lore_handle partition, uint32_t flags);

/* ---- Working trees ----
 *
 * Each function does what the lore command of its name does. Paths start at the top of the working
 * tree, which is ".", and are separated by "/". A revision is a signature, a tag, @NUMBER or
 * BRANCH@LATEST; NULL is the current one, as it is for a branch.
 * Flags of options: LORE_OFFLINE never contacts the remote. LORE_CACHE keeps large content too.
 */

/* Starts a repository in a directory, and at a remote unless that is NULL. */
lore_code lore_tree_create(const lore_call *call, const char *directory, const char *remote,
                           const lore_options *options, lore_handle *tree);

/* Opens the working tree that holds a directory. The handle holds no lock and no connection. */
lore_code lore_tree_open(const lore_call *call, const char *directory, const lore_options *options, lore_handle *tree);

/* branch may be a tag, or NULL for the default. view holds the lines of a view file, or is NULL
 * for all files. Sends what lore_sync does. */
lore_code lore_tree_clone(const lore_call *call, const char *remote, const char *directory, const char *branch,
                          const char *view, const lore_options *options, lore_handle *tree);

/* Sends STATUS, then a FILE for each change at or below some paths, or with none anywhere.
 * LORE_LOCAL does not ask the remote; LORE_REMOTE fails if it cannot be asked. */
lore_code lore_status(const lore_call *call, lore_handle tree, const char *const *paths, size_t count, uint32_t flags);

/* Each needs a path, and sends a FILE for each change that it staged or unstaged.
 * LORE_DRY_RUN, and for lore_stage LORE_FORCE. */
lore_code lore_stage(const lore_call *call, lore_handle tree, const char *const *paths, size_t count, uint32_t flags);
lore_code lore_unstage(const lore_call *call, lore_handle tree, const char *const *paths, size_t count, uint32_t flags);

/* Sends a FILE for each change, then the new REVISION. LORE_FORCE, LORE_DRY_RUN. */
lore_code lore_commit(const lore_call *call, lore_handle tree, const char *message, uint32_t flags);

/* Sends each REVISION that was published, oldest first. LORE_FORCE, LORE_DRY_RUN. */
lore_code lore_push(const lore_call *call, lore_handle tree, const char *branch, uint32_t flags);

/* Goes to a revision, or with NULL to the branch's latest, which may take a merge as in lore_merge.
 * Sends a FILE for each change on disk, then the REVISION that the tree is on, if there is one.
 * LORE_FORCE, LORE_DRY_RUN, and LORE_LOCAL or LORE_REMOTE as for lore_status. */
lore_code lore_sync(const lore_call *call, lore_handle tree, const char *revision, uint32_t flags);

/* Sends a BRANCH for each here, then for each on the remote if that can be asked. LORE_LOCAL
 * or LORE_REMOTE lists only those. */
lore_code lore_branch_list(const lore_call *call, lore_handle tree, uint32_t flags);

/* Starts a branch at the current revision, switches to it, and sends the BRANCH. LORE_DRY_RUN. */
lore_code lore_branch_create(const lore_call *call, lore_handle tree, const char *name, uint32_t flags);

/* Sends what lore_sync does. LORE_FORCE, LORE_DRY_RUN, LORE_LOCAL. */
lore_code lore_branch_switch(const lore_call *call, lore_handle tree, const char *name, uint32_t flags);

/* Merges a branch or revision into the current branch. Sends a FILE for each change on disk, then
 * the REVISION if it made one. Conflicts are no failure: each has LORE_FILE_CONFLICT, and the merge
 * stays pending until lore_commit or lore_merge_abort. message may be NULL.
 * LORE_NO_COMMIT or LORE_FAST_FORWARD, LORE_DRY_RUN. */
lore_code lore_merge(const lore_call *call, lore_handle tree, const char *source, const char *message, uint32_t flags);

/* Settles the conflicts at or below some paths, or with none all, and sends a FILE for each. It takes
 * what is on disk, or one side with LORE_MINE or LORE_THEIRS. LORE_DRY_RUN. */
lore_code lore_merge_resolve(const lore_call *call, lore_handle tree, const char *const *paths, size_t count, uint32_t flags);

/* Undoes the pending operation, and sends a FILE for each change on disk. LORE_DRY_RUN. */
lore_code lore_merge_abort(const lore_call *call, lore_handle tree, uint32_t flags);

/* Sends a REVISION and then its first parents, up to limit in all, or with 0 to the start.
 * LORE_BOTH_PARENTS also lists what was merged. */
lore_code lore_history(const lore_call *call, lore_handle tree, const char *revision, uint64_t limit, uint32_t flags);

/* Sends the content that a file has in a revision, as DATA. No flags yet. */
lore_code lore_file_read(const lore_call *call, lore_handle tree, const char *path, const char *revision, uint32_t flags);

/* ---- Git ----
 *
 * These need git on the PATH. They make destination if need be, take the refs that match some
 * patterns, or with none all, and send a REF for each. If one is rejected they move the others, and
 * fail. LORE_FORCE, LORE_DRY_RUN, LORE_PRUNE, LORE_ALLOW_MISSING_LFS.
 */

/* From a Git repository, bundle or URL to a Lore remote. */
lore_code lore_git_import(const lore_call *call, const char *source, const char *destination,
                          const char *const *refs, size_t count, uint32_t flags);

/* From a Lore remote to a bare Git repository. */
lore_code lore_git_export(const lore_call *call, const char *source, const char *destination,
                          const char *const *refs, size_t count, uint32_t flags);

#ifdef __cplusplus
}
#endif

#endif
