; ModuleID = 'qlc'
source_filename = "qlc"

@tuple0 = internal constant [7 x i8] c"tuple0\00"
@tuple1 = internal constant [7 x i8] c"tuple1\00"
@v0 = internal constant [3 x i8] c"v0\00"
@v1 = internal constant [3 x i8] c"v1\00"
@v2 = internal constant [3 x i8] c"v2\00"

define i64 @main() #0 {
entry:
  call void @__quantum__rt__initialize(ptr null)
  br label %body

body:                                             ; preds = %entry
  call void @__quantum__qis__h__body(ptr null)
  call void @__quantum__qis__mz__body(ptr null, ptr writeonly null)
  %v0 = call i1 @__quantum__rt__read_result(ptr readonly null)
  call void @__quantum__qis__reset__body(ptr null)
  call void @__quantum__qis__h__body(ptr null)
  call void @__quantum__qis__mz__body(ptr null, ptr writeonly inttoptr (i64 1 to ptr))
  %v1 = call i1 @__quantum__rt__read_result(ptr readonly inttoptr (i64 1 to ptr))
  br label %output

output:                                           ; preds = %body
  call void @__quantum__rt__tuple_record_output(i64 2, ptr @tuple0)
  call void @__quantum__rt__tuple_record_output(i64 2, ptr @tuple1)
  call void @__quantum__rt__bool_record_output(i1 %v1, ptr @v0)
  %v2 = xor i1 %v1, true
  call void @__quantum__rt__bool_record_output(i1 %v2, ptr @v1)
  %v3 = xor i1 %v0, true
  call void @__quantum__rt__bool_record_output(i1 %v3, ptr @v2)
  ret i64 0
}

declare void @__quantum__rt__initialize(ptr)

declare void @__quantum__qis__h__body(ptr)

declare void @__quantum__qis__mz__body(ptr, ptr writeonly) #1

declare i1 @__quantum__rt__read_result(ptr readonly)

declare void @__quantum__qis__reset__body(ptr) #1

declare void @__quantum__rt__tuple_record_output(i64, ptr)

declare void @__quantum__rt__bool_record_output(i1 zeroext, ptr)

attributes #0 = { "entry_point" "output_labeling_schema"="qlc" "qir_profiles"="adaptive_profile" "required_num_qubits"="1" "required_num_results"="2" }
attributes #1 = { "irreversible" }

!llvm.module.flags = !{!0, !1, !2, !3}
!qlc.readout = !{!4}

!0 = !{i32 1, !"qir_major_version", i32 2}
!1 = !{i32 7, !"qir_minor_version", i32 0}
!2 = !{i32 1, !"dynamic_qubit_management", i1 false}
!3 = !{i32 1, !"dynamic_result_management", i1 false}
!4 = !{!"{\22format\22:5,\22type\22:\22bit * bit\22,\22registers\22:[],\22types\22:[[\22bit\22],[\22*\22,0,0]],\22nodes\22:[[\22output\22,0],[\22output\22,1],[\22pair\22,0,1],[\22false\22],[\22output\22,2]],\22value\22:2,\22unfinished\22:3,\22outputs\22:[\22bit\22,\22bit\22,\22bit\22],\22discarded\22:4}"}
