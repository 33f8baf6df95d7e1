; How compiled code is entered, and how it asks Python for help. `runtime.py` has the layouts,
; and `stacks.py` has `@on_stack`.

%Value = type { i8, i64 }
%State = type {
  i64,        ; 0  fuel
  i64,        ; 1  stack_floor
  i64,        ; 2  demands
  ptr,        ; 3  python_stack
  ptr,        ; 4  native_stack
  ptr,        ; 5  PyObject_CallNoArgs
  ptr,        ; 6  Py_DecRef
  ptr,        ; 7  the Python callable that serves requests
  i64,        ; 8  request
  i64,        ; 9  the reply's mark
  i64         ; 10 the reply's word
}
%Scan = type {
  ptr,        ; 0  entry
  ptr,        ; 1  coordinates
  ptr,        ; 2  the coordinate that steps
  i64,        ; 3  count
  i64,        ; 4  the mark that ends the scan early
  i64,        ; 5  done
  ptr,        ; 6  marks
  ptr,        ; 7  words
  i64         ; 8  step
}

declare ptr @llvm.stacksave.p0()

define ptr @stack_pointer() {
  %here = call ptr @llvm.stacksave.p0()
  ret ptr %here
}

define internal ptr @serve(ptr %state) {
entry:
  %call.at = getelementptr %State, ptr %state, i32 0, i32 5
  %call = load ptr, ptr %call.at
  %server.at = getelementptr %State, ptr %state, i32 0, i32 7
  %server = load ptr, ptr %server.at
  %result = call ptr %call(ptr %server)
  %release.at = getelementptr %State, ptr %state, i32 0, i32 6
  %release = load ptr, ptr %release.at
  call void %release(ptr %result)
  ret ptr %result
}

; Python's reply to a request. The mark is 0 if it raised, and the exception is then pending.
define %Value @ask(ptr %state, i64 %request) {
  %request.at = getelementptr %State, ptr %state, i32 0, i32 8
  store i64 %request, ptr %request.at
  %python.at = getelementptr %State, ptr %state, i32 0, i32 3
  %python = load ptr, ptr %python.at
  %native.at = getelementptr %State, ptr %state, i32 0, i32 4
  %result = call ptr @on_stack(ptr %python, ptr %native.at, ptr @serve, ptr %state)
  %has_raised = icmp eq ptr %result, null
  %mark.at = getelementptr %State, ptr %state, i32 0, i32 9
  %wide_mark = load i64, ptr %mark.at
  %given_mark = trunc i64 %wide_mark to i8
  %mark = select i1 %has_raised, i8 0, i8 %given_mark
  %word.at = getelementptr %State, ptr %state, i32 0, i32 10
  %word = load i64, ptr %word.at
  %half = insertvalue %Value undef, i8 %mark, 0
  %value = insertvalue %Value %half, i64 %word, 1
  ret %Value %value
}

define internal ptr @run_scan(ptr %scan) {
entry:
  %fields = load %Scan, ptr %scan
  %entry.function = extractvalue %Scan %fields, 0
  %coordinates = extractvalue %Scan %fields, 1
  %stepping.at = extractvalue %Scan %fields, 2
  %count = extractvalue %Scan %fields, 3
  %last_mark = extractvalue %Scan %fields, 4
  %marks = extractvalue %Scan %fields, 6
  %words = extractvalue %Scan %fields, 7
  %step = extractvalue %Scan %fields, 8
  %done.at = getelementptr %Scan, ptr %scan, i32 0, i32 5
  br label %demand
demand:
  %index = phi i64 [0, %entry], [%done, %keep]
  %value = call %Value %entry.function(ptr %coordinates)
  %mark = extractvalue %Value %value, 0
  %is_cut_short = icmp eq i8 %mark, 0
  br i1 %is_cut_short, label %finish, label %keep
keep:
  %mark.at = getelementptr i8, ptr %marks, i64 %index
  store i8 %mark, ptr %mark.at
  %word = extractvalue %Value %value, 1
  %word.at = getelementptr i64, ptr %words, i64 %index
  store i64 %word, ptr %word.at
  %done = add i64 %index, 1
  store i64 %done, ptr %done.at
  %stepping = load i64, ptr %stepping.at
  %stepped = add i64 %stepping, %step
  store i64 %stepped, ptr %stepping.at
  %wide_mark = zext i8 %mark to i64
  %is_last = icmp eq i64 %wide_mark, %last_mark
  %is_enough = icmp eq i64 %done, %count
  %is_over = or i1 %is_last, %is_enough
  br i1 %is_over, label %finish, label %demand
finish:
  ret ptr null
}

define void @enter(ptr %state, ptr %scan, ptr %stack_top) {
  %python.at = getelementptr %State, ptr %state, i32 0, i32 3
  call ptr @on_stack(ptr %stack_top, ptr %python.at, ptr @run_scan, ptr %scan)
  ret void
}
