; How a scan is entered, and how it asks Python for help. `base.py` has the layout of the state.
; Compiled frames hold nothing that needs undoing, so an exception leaves them all in one jump.

declare i32 @_setjmp(ptr) returns_twice
declare void @_longjmp(ptr, i32) noreturn

define internal ptr @serve(ptr %state) {
  %call.at = getelementptr i64, ptr %state, i64 2
  %call = load ptr, ptr %call.at
  %server.at = getelementptr i64, ptr %state, i64 4
  %server = load ptr, ptr %server.at
  %result = call ptr %call(ptr %server)
  %has_raised = icmp eq ptr %result, null
  br i1 %has_raised, label %leave, label %resume
leave:
  %jump = getelementptr i8, ptr %state, i64 512
  call void @_longjmp(ptr %jump, i32 1)
  unreachable
resume:
  %release.at = getelementptr i64, ptr %state, i64 3
  %release = load ptr, ptr %release.at
  call void %release(ptr %result)
  ret ptr null
}

define void @lucid.ask(ptr %state, i64 %request) {
  %request.at = getelementptr i64, ptr %state, i64 5
  store i64 %request, ptr %request.at
  %python = load ptr, ptr %state
  %native.at = getelementptr i64, ptr %state, i64 1
  call ptr @lucid.on_stack(ptr %python, ptr %native.at, ptr @serve, ptr %state)
  ret void
}

define void @lucid.enter(ptr %state, ptr %scan, ptr %stack_top) noinline optnone {
  %jump = getelementptr i8, ptr %state, i64 512
  %jumped = call i32 @_setjmp(ptr %jump) returns_twice
  %is_start = icmp eq i32 %jumped, 0
  br i1 %is_start, label %start, label %done
start:
  call ptr @lucid.on_stack(ptr %stack_top, ptr %state, ptr %scan, ptr %state)
  br label %done
done:
  ret void
}
