// Lays out the list of one *block* of 16x16 pixels, for `blocks.comp` and `fill_blocks.comp`.
// `list_records.glsl` describes the list, and its runs, rows and slices. The includer declares the
// arrays `lists` and `slices`.
//
// A shader first calls `add_to_size` for each *class*, a kind of line or polygon, and reserves the
// records. It then calls `begin_list`, `add_class` for the same classes, and `end_list`.

#ifndef LIST_LAYOUT_GLSL
#define LIST_LAYOUT_GLSL

#include "binned/queues.glsl"
#include "binned/list_records.glsl"

STATIC_ASSERT(a_full_run_has_whole_batches, SLICE_ENTRIES % BATCH_ENTRIES == 0u);

struct ListSize {
    uint runs;
    uint entry_records;
    uint rows;
};

const ListSize NO_LIST = ListSize(0u, 0u, 0u);

// A class with no entries still has one run and one row.
uint rows_for(uint entries) {
    return max((entries + BATCH_ENTRIES - 1u) / BATCH_ENTRIES, 1u);
}

// Each of the class's `entries` takes `stride` records.
void add_to_size(inout ListSize size, uint entries, uint stride) {
    size.runs += max((entries + SLICE_ENTRIES - 1u) / SLICE_ENTRIES, 1u);
    size.entry_records += entries * stride;
    size.rows += rows_for(entries);
}

uint records_of(ListSize size) {
    return size.runs + size.entry_records + size.rows * CHILDREN;
}

struct ListWriter {
    uint slice_queue;
    Slice slice; // The slice that takes the next run, if it has room.
    uint slice_entries;
    uint next_entry;
};

// `start` is the list's first record. Its slices are appended to `slice_queue`.
ListWriter begin_list(uvec2 block, uint start, ListSize size, uint slice_queue) {
    uint first_entry = start + size.runs;
    Slice slice = Slice(block, start, 0u, first_entry + size.entry_records, 0u, true, false);
    return ListWriter(slice_queue, slice, 0u, first_entry);
}

// Queueing a slice also sizes the dispatch that fills its rows, with an invocation for each tile.
// The host gives `slices` room for as many as `lists` can hold.
void queue_slice(ListWriter writer) {
    uint place = reserve(writer.slice_queue, 1u, WORKGROUP_SIZE / CHILDREN);
    STORE_RECORD(slices, place, pack_slice(writer.slice));
}

// Writes the runs of a class. Its first run gets `extra`.
void add_class(inout ListWriter writer, uint class_index, uint entries, uint stride, uint extra) {
    do {
        uint count = min(entries, SLICE_ENTRIES);
        Slice slice = writer.slice;
        uint next_run = slice.first_run + slice.run_count;
        if (writer.slice_entries + count > SLICE_ENTRIES
            || slice.row_count + rows_for(count) > SLICE_ROWS) {
            queue_slice(writer);
            uint next_row = slice.first_row + slice.row_count * CHILDREN;
            writer.slice = Slice(slice.block, next_run, 0u, next_row, 0u, false, false);
            writer.slice_entries = 0u;
        }
        STORE_RECORD(lists, next_run, pack_run(Run(writer.next_entry, count, class_index, extra)));
        writer.slice.run_count++;
        writer.slice.row_count += rows_for(count);
        writer.slice_entries += count;
        writer.next_entry += count * stride;
        entries -= count;
        extra = 0u;
    } while (entries > 0u);
}

void end_list(ListWriter writer) {
    writer.slice.is_last = true;
    queue_slice(writer);
}

#endif
