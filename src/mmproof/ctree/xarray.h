/*
 * The XArray's cursor, for the tree's own scans. The primitives are those of `LoopWorld`.
 * The node and the offset are one value here, so code that names either is refused.
 */
struct xa_state {
	struct xarray *xa;
	unsigned long xa_index;
	void *slot;
};

#define XA_STATE(name, array, index) \
	struct xa_state name = { .xa = array, .xa_index = index, .slot = NULL }

void *__ask_entry_at(unsigned long page);
void *__ask_entry_in(void *slot, bool follows_sibling);
void *__ask_slot_after_load(void *slot, unsigned long page);
void *__ask_slot_after_step(void *slot, unsigned long page, int direction);
void *__ask_slot_in_step(void *slot, unsigned long page);
bool __ask_is_shadow(void *entry);
bool __ask_is_sibling(void *entry);

void *xa_load(struct xarray *array, unsigned long index) { return __ask_entry_at(index); }
bool xa_is_value(void *entry) { return __ask_is_shadow(entry); }
bool xa_is_sibling(void *entry) { return __ask_is_sibling(entry); }

/* Nothing else runs meanwhile. */
bool xas_retry(struct xa_state *cursor, void *entry) { return false; }

void xas_reset(struct xa_state *cursor) { cursor->slot = NULL; }

void xas_set(struct xa_state *cursor, unsigned long index)
{
	xas_reset(cursor);
	cursor->xa_index = index;
}

void xas_advance(struct xa_state *cursor, unsigned long index)
{
	cursor->slot = __ask_slot_in_step(cursor->slot, index);
	cursor->xa_index = index;
}

/* It goes by the index, wherever the slot is. */
void *xas_reload(struct xa_state *cursor)
{
	return __ask_entry_in(__ask_slot_in_step(cursor->slot, cursor->xa_index), true);
}

void *xas_load(struct xa_state *cursor)
{
	cursor->slot = __ask_slot_after_load(cursor->slot, cursor->xa_index);
	return xas_reload(cursor);
}

/* The first step only walks to the index. */
void *step_cursor(struct xa_state *cursor, int direction)
{
	if (cursor->slot)
		cursor->xa_index += direction;
	cursor->slot = __ask_slot_after_step(cursor->slot, cursor->xa_index, direction);
	return __ask_entry_in(cursor->slot, false);
}

void *xas_next(struct xa_state *cursor) { return step_cursor(cursor, 1); }
void *xas_prev(struct xa_state *cursor) { return step_cursor(cursor, -1); }
