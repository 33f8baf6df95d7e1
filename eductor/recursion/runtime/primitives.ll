; The functions of `base.py` that the subset of Python can't express. Every module has a copy.

declare ptr @llvm.stacksave.p0()
declare void @llvm.memmove.p0.p0.i64(ptr, ptr, i64, i1)
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
declare ptr @lucid.on_stack(ptr, ptr, ptr, ptr)
declare void @lucid.ask(ptr, i64) cold

define internal i64 @lucid.state_address(ptr %state) alwaysinline {
  %address = ptrtoint ptr %state to i64
  ret i64 %address
}

define internal i64 @lucid.stack_pointer(ptr %state) alwaysinline {
  %here = call ptr @llvm.stacksave.p0()
  %address = ptrtoint ptr %here to i64
  ret i64 %address
}

define internal i64 @lucid.byte_at(ptr %state, i64 %address) alwaysinline {
  %at = inttoptr i64 %address to ptr
  %byte = load i8, ptr %at
  %word = zext i8 %byte to i64
  ret i64 %word
}

define internal void @lucid.set_byte(ptr %state, i64 %address, i64 %word) alwaysinline {
  %at = inttoptr i64 %address to ptr
  %byte = trunc i64 %word to i8
  store i8 %byte, ptr %at
  ret void
}

define internal void @lucid.copy(ptr %state, i64 %target, i64 %source, i64 %size) alwaysinline {
  %to = inttoptr i64 %target to ptr
  %from = inttoptr i64 %source to ptr
  call void @llvm.memmove.p0.p0.i64(ptr %to, ptr %from, i64 %size, i1 false)
  ret void
}

define internal void @lucid.clear(ptr %state, i64 %address, i64 %size) alwaysinline {
  %at = inttoptr i64 %address to ptr
  call void @llvm.memset.p0.i64(ptr %at, i8 0, i64 %size, i1 false)
  ret void
}

define internal void @lucid.on_python_stack(ptr %state, i64 %function) alwaysinline {
  %python = load ptr, ptr %state
  %native.at = getelementptr i64, ptr %state, i64 1
  %callee = inttoptr i64 %function to ptr
  call ptr @lucid.on_stack(ptr %python, ptr %native.at, ptr %callee, ptr %state)
  ret void
}
