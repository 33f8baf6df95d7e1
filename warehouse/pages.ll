; The parts of a paged table that are off the hottest path. `pages.py` describes the layout.

%Table = type {
  ptr,          ; 0  buckets
  i64,          ; 1  shift
  i64,          ; 2  epoch
  ptr,          ; 3  pages
  i64,          ; 4  stored
  i64,          ; 5  capacity
  i64,          ; 6  cursor
  i64,          ; 7  used
  i64,          ; 8  page_bytes
  i64,          ; 9  key_count
  i64,          ; 10 regret
  i64,          ; 11 wants_room
  i64,          ; 12 recycled
  i64,          ; 13 weight
  [256 x i64],  ; 14 witnesses
  [256 x i64],  ; 15 their weights
  [0 x i64]     ; 16 the keys sought
}
%Page = type { i64, i64, [0 x i64] }  ; the next in its bucket, its hash, its keys, then its slots

define internal ptr @bucket(ptr %table, i64 %hash) alwaysinline {
  %buckets = load ptr, ptr %table
  %shift.at = getelementptr %Table, ptr %table, i32 0, i32 1
  %shift = load i64, ptr %shift.at
  %number = lshr i64 %hash, %shift
  %bucket = getelementptr i64, ptr %buckets, i64 %number
  ret ptr %bucket
}

define internal ptr @page(ptr %table, i64 %offset) alwaysinline {
  %pages.at = getelementptr %Table, ptr %table, i32 0, i32 3
  %pages = load ptr, ptr %pages.at
  %page = getelementptr i8, ptr %pages, i64 %offset
  ret ptr %page
}

; Puts the page at this offset first in its bucket.
define void @pages_link(ptr %table, i64 %offset) alwaysinline {
  %page = call ptr @page(ptr %table, i64 %offset)
  %hash.at = getelementptr %Page, ptr %page, i32 0, i32 1
  %hash = load i64, ptr %hash.at
  %bucket = call ptr @bucket(ptr %table, i64 %hash)
  %first = load i64, ptr %bucket
  store i64 %first, ptr %page
  store i64 %offset, ptr %bucket
  ret void
}

; Links every page in use, after the pages have moved to new memory.
define void @pages_relink(ptr %table) {
entry:
  %used.at = getelementptr %Table, ptr %table, i32 0, i32 7
  %used = load i64, ptr %used.at
  %bytes.at = getelementptr %Table, ptr %table, i32 0, i32 8
  %bytes = load i64, ptr %bytes.at
  br label %test
test:
  %number = phi i64 [1, %entry], [%next, %link]
  %is_done = icmp ugt i64 %number, %used
  br i1 %is_done, label %done, label %link
link:
  %offset = mul i64 %number, %bytes
  call void @pages_link(ptr %table, i64 %offset)
  %next = add i64 %number, 1
  br label %test
done:
  ret void
}

; The page with the keys sought, or the empty page. A page that is found moves to the front.
define ptr @pages_find(ptr %table, i64 %hash) {
entry:
  %bucket = call ptr @bucket(ptr %table, i64 %hash)
  %count.at = getelementptr %Table, ptr %table, i32 0, i32 9
  %count = load i64, ptr %count.at
  br label %follow
follow:
  %link = phi ptr [%bucket, %entry], [%page, %compare]
  %offset = load i64, ptr %link
  %page = call ptr @page(ptr %table, i64 %offset)
  %is_end = icmp eq i64 %offset, 0
  br i1 %is_end, label %done, label %compare
compare:
  %key = phi i64 [0, %follow], [%next_key, %same]
  %held.at = getelementptr %Page, ptr %page, i32 0, i32 2, i64 %key
  %held = load i64, ptr %held.at
  %sought.at = getelementptr %Table, ptr %table, i32 0, i32 16, i64 %key
  %sought = load i64, ptr %sought.at
  %is_same = icmp eq i64 %held, %sought
  br i1 %is_same, label %same, label %follow
same:
  %next_key = add i64 %key, 1
  %is_last = icmp eq i64 %next_key, %count
  br i1 %is_last, label %found, label %compare
found:
  %after = load i64, ptr %page
  store i64 %after, ptr %link
  call void @pages_link(ptr %table, i64 %offset)
  br label %done
done:
  ret ptr %page
}

; Takes the page at this offset out of its bucket, and perhaps keeps its hash as a witness.
define internal void @retire(ptr %table, i64 %offset) alwaysinline {
entry:
  %page = call ptr @page(ptr %table, i64 %offset)
  %hash.at = getelementptr %Page, ptr %page, i32 0, i32 1
  %hash = load i64, ptr %hash.at
  %bucket = call ptr @bucket(ptr %table, i64 %hash)
  br label %follow
follow:
  %link = phi ptr [%bucket, %entry], [%linked.page, %follow]
  %linked = load i64, ptr %link
  %linked.page = call ptr @page(ptr %table, i64 %linked)
  %is_it = icmp eq i64 %linked, %offset
  br i1 %is_it, label %unlink, label %follow
unlink:
  %after = load i64, ptr %page
  store i64 %after, ptr %link
  call void @increase(ptr %table, i64 2, i64 1)
  call void @increase(ptr %table, i64 12, i64 1)
  %weight.at = getelementptr %Table, ptr %table, i32 0, i32 13
  %weight = load i64, ptr %weight.at
  %mask = sub i64 %weight, 1
  %draw = lshr i64 %hash, 24
  %lot = and i64 %draw, %mask
  %is_chosen = icmp eq i64 %lot, 0
  br i1 %is_chosen, label %witness, label %done
witness:
  %seat = lshr i64 %hash, 56
  %witness.at = getelementptr %Table, ptr %table, i32 0, i32 14, i64 %seat
  store i64 %hash, ptr %witness.at
  %stands_for.at = getelementptr %Table, ptr %table, i32 0, i32 15, i64 %seat
  store i64 %weight, ptr %stands_for.at
  br label %done
done:
  ret void
}

define internal void @increase(ptr %table, i64 %field, i64 %by) alwaysinline {
  %at = getelementptr i64, ptr %table, i64 %field
  %old = load i64, ptr %at
  %new = add i64 %old, %by
  store i64 %new, ptr %at
  ret void
}

; Counts the regret if a new page is one that was retired. Too much in one lap asks for room.
define internal void @note_regret(ptr %table, i64 %hash, i64 %capacity) alwaysinline {
entry:
  %seat = lshr i64 %hash, 56
  %witness.at = getelementptr %Table, ptr %table, i32 0, i32 14, i64 %seat
  %witness = load i64, ptr %witness.at
  %is_back = icmp eq i64 %witness, %hash
  br i1 %is_back, label %regret, label %done
regret:
  %stands_for.at = getelementptr %Table, ptr %table, i32 0, i32 15, i64 %seat
  %stands_for = load i64, ptr %stands_for.at
  store i64 0, ptr %stands_for.at
  call void @increase(ptr %table, i64 10, i64 %stands_for)
  %regret.at = getelementptr %Table, ptr %table, i32 0, i32 10
  %total = load i64, ptr %regret.at
  %scaled = shl i64 %total, 3
  %is_much = icmp uge i64 %scaled, %capacity
  %request = zext i1 %is_much to i64
  call void @increase(ptr %table, i64 11, i64 %request)
  br label %done
done:
  ret void
}

; The page with the keys sought. If there is none, the oldest page is emptied to become it.
define ptr @pages_claim(ptr %table, i64 %hash) {
entry:
  %found = call ptr @pages_find(ptr %table, i64 %hash)
  %empty = call ptr @page(ptr %table, i64 0)
  %is_missing = icmp eq ptr %found, %empty
  br i1 %is_missing, label %take, label %present
present:
  ret ptr %found
take:
  %capacity.at = getelementptr %Table, ptr %table, i32 0, i32 5
  %capacity = load i64, ptr %capacity.at
  call void @note_regret(ptr %table, i64 %hash, i64 %capacity)
  %cursor.at = getelementptr %Table, ptr %table, i32 0, i32 6
  %cursor = load i64, ptr %cursor.at
  %number = add i64 %cursor, 1
  %ends_lap = icmp eq i64 %number, %capacity
  %next_cursor = select i1 %ends_lap, i64 0, i64 %number
  store i64 %next_cursor, ptr %cursor.at
  %regret.at = getelementptr %Table, ptr %table, i32 0, i32 10
  %regret = load i64, ptr %regret.at
  %carried = select i1 %ends_lap, i64 0, i64 %regret
  store i64 %carried, ptr %regret.at
  %bytes.at = getelementptr %Table, ptr %table, i32 0, i32 8
  %bytes = load i64, ptr %bytes.at
  %offset = mul i64 %number, %bytes
  %used.at = getelementptr %Table, ptr %table, i32 0, i32 7
  %used = load i64, ptr %used.at
  %is_full = icmp eq i64 %used, %capacity
  br i1 %is_full, label %recycle, label %fresh
recycle:
  call void @retire(ptr %table, i64 %offset)
  br label %label
fresh:
  store i64 %number, ptr %used.at
  br label %label
label:
  %page = call ptr @page(ptr %table, i64 %offset)
  %hash.at = getelementptr %Page, ptr %page, i32 0, i32 1
  store i64 %hash, ptr %hash.at
  %count.at = getelementptr %Table, ptr %table, i32 0, i32 9
  %count = load i64, ptr %count.at
  br label %copy
copy:
  %key = phi i64 [0, %label], [%next_key, %copy]
  %sought.at = getelementptr %Table, ptr %table, i32 0, i32 16, i64 %key
  %sought = load i64, ptr %sought.at
  %held.at = getelementptr %Page, ptr %page, i32 0, i32 2, i64 %key
  store i64 %sought, ptr %held.at
  %next_key = add i64 %key, 1
  %is_last = icmp eq i64 %next_key, %count
  br i1 %is_last, label %clear, label %copy
clear:
  %marks = getelementptr %Page, ptr %page, i32 0, i32 2, i64 %count
  store <32 x i8> zeroinitializer, ptr %marks, align 8
  call void @pages_link(ptr %table, i64 %offset)
  ret ptr %page
}
