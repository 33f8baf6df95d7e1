; How many marks in a row are 0, from this one on by steps of -1, 0 or 1, up to a limit.
define internal i64 @unmarked_run(ptr %marks, i64 %step, i64 %limit) noinline nounwind {
entry:
  %is_still = icmp eq i64 %step, 0
  br i1 %is_still, label %still, label %choose
still:
  %only = load i8, ptr %marks
  %only.is_clear = icmp eq i8 %only, 0
  %all_or_none = select i1 %only.is_clear, i64 %limit, i64 0
  ret i64 %all_or_none
choose:
  %is_backwards = icmp slt i64 %step, 0
  %lead = select i1 %is_backwards, i64 -31, i64 0
  br label %wide
wide:
  %passed = phi i64 [0, %choose], [%further, %look.wide]
  %further = add i64 %passed, 32
  %has_room = icmp sle i64 %further, %limit
  br i1 %has_room, label %look.wide, label %narrow
look.wide:
  %distance = mul i64 %passed, %step
  %offset = add i64 %distance, %lead
  %group.at = getelementptr i8, ptr %marks, i64 %offset
  %group = load i256, ptr %group.at, align 1
  %group.is_clear = icmp eq i256 %group, 0
  br i1 %group.is_clear, label %wide, label %narrow
narrow:
  %length = phi i64 [%passed, %wide], [%passed, %look.wide], [%longer, %look]
  %is_over = icmp sge i64 %length, %limit
  br i1 %is_over, label %done, label %look
look:
  %position = mul i64 %length, %step
  %mark.at = getelementptr i8, ptr %marks, i64 %position
  %mark = load i8, ptr %mark.at
  %longer = add i64 %length, 1
  %is_clear = icmp eq i8 %mark, 0
  br i1 %is_clear, label %narrow, label %done
done:
  ret i64 %length
}

declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
