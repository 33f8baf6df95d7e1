; Waits until `wanted` parts are done. True if the kernel was told to stop meanwhile.
; A wait is usually over within microseconds, so it spins before it gives up its time slice.
define internal i1 @await(ptr %stop, ptr %done, i64 %wanted, ptr %yield) noinline {
entry:
  br label %look
look:
  %spins = phi i64 [0, %entry], [%more, %waiting], [%more, %tired]
  %count = load atomic i64, ptr %done acquire, align 8
  %is_done = icmp sge i64 %count, %wanted
  %flag = load atomic i64, ptr %stop monotonic, align 8
  %must_stop = icmp ne i64 %flag, 0
  %is_over = or i1 %is_done, %must_stop
  br i1 %is_over, label %over, label %waiting
waiting:
  %more = add i64 %spins, 1
  %is_long = icmp ugt i64 %spins, 20000
  br i1 %is_long, label %tired, label %look
tired:
  %ignored = call i32 %yield()
  br label %look
over:
  ret i1 %must_stop
}
