; ModuleID = 'qlc'
source_filename = "qlc"

@tuple0 = internal constant [7 x i8] c"tuple0\00"
@tuple1 = internal constant [7 x i8] c"tuple1\00"
@array2 = internal constant [7 x i8] c"array2\00"
@v0 = internal constant [3 x i8] c"v0\00"
@v1 = internal constant [3 x i8] c"v1\00"
@v2 = internal constant [3 x i8] c"v2\00"
@v3 = internal constant [3 x i8] c"v3\00"

define i64 @main() #0 {
entry:
  call void @__quantum__rt__initialize(ptr null)
  br label %body

body:                                             ; preds = %entry
  call void @__quantum__qis__h__body(ptr null)
  call void @__quantum__qis__mz__body(ptr null, ptr null)
  %v0 = call i1 @__quantum__rt__read_result(ptr null)
  call void @__quantum__qis__reset__body(ptr null)
  call void @__quantum__qis__h__body(ptr null)
  call void @__quantum__qis__mz__body(ptr null, ptr inttoptr (i64 1 to ptr))
  %v1 = call i1 @__quantum__rt__read_result(ptr inttoptr (i64 1 to ptr))
  br label %loop2

loop2:                                            ; preds = %join11, %body
  %v3 = phi i1 [ false, %body ], [ %v10, %join11 ]
  %v4 = phi i64 [ 0, %body ], [ %v18, %join11 ]
  %v5 = phi i1 [ false, %body ], [ %v19, %join11 ]
  %v6 = phi i64 [ 0, %body ], [ %v20, %join11 ]
  %v7 = xor i1 %v3, true
  %v8 = xor i1 %v5, true
  %v9 = and i1 %v7, %v8
  br i1 %v9, label %turn2, label %done2

turn2:                                            ; preds = %loop2
  call void @__quantum__qis__reset__body(ptr null)
  call void @__quantum__qis__h__body(ptr null)
  call void @__quantum__qis__mz__body(ptr null, ptr inttoptr (i64 2 to ptr))
  %v10 = call i1 @__quantum__rt__read_result(ptr inttoptr (i64 2 to ptr))
  %v12 = xor i1 %v10, true
  br i1 %v12, label %then11, label %join11

then11:                                           ; preds = %turn2
  %v14 = icmp sle i64 %v6, 9223372036854775806
  br i1 %v14, label %then13, label %else13

then13:                                           ; preds = %then11
  %v15 = add i64 %v6, 1
  br label %join13

else13:                                           ; preds = %then11
  br label %join13

join13:                                           ; preds = %else13, %then13
  %v16 = phi i64 [ %v15, %then13 ], [ %v4, %else13 ]
  %v17 = phi i1 [ %v5, %then13 ], [ true, %else13 ]
  br label %join11

join11:                                           ; preds = %join13, %turn2
  %v18 = phi i64 [ %v16, %join13 ], [ %v4, %turn2 ]
  %v19 = phi i1 [ %v17, %join13 ], [ %v5, %turn2 ]
  %v20 = phi i64 [ %v16, %join13 ], [ %v6, %turn2 ]
  br label %loop2

done2:                                            ; preds = %loop2
  br label %output

output:                                           ; preds = %done2
  call void @__quantum__rt__tuple_record_output(i64 2, ptr @tuple0)
  call void @__quantum__rt__tuple_record_output(i64 2, ptr @tuple1)
  call void @__quantum__rt__array_record_output(i64 2, ptr @array2)
  call void @__quantum__rt__bool_record_output(i1 %v0, ptr @v0)
  call void @__quantum__rt__bool_record_output(i1 %v1, ptr @v1)
  call void @__quantum__rt__int_record_output(i64 %v6, ptr @v2)
  call void @__quantum__rt__bool_record_output(i1 %v5, ptr @v3)
  ret i64 0
}

declare void @__quantum__rt__initialize(ptr)

declare void @__quantum__qis__h__body(ptr)

declare void @__quantum__qis__mz__body(ptr, ptr) #1

declare i1 @__quantum__rt__read_result(ptr)

declare void @__quantum__qis__reset__body(ptr) #1

declare void @__quantum__rt__tuple_record_output(i64, ptr)

declare void @__quantum__rt__array_record_output(i64, ptr)

declare void @__quantum__rt__bool_record_output(i1 zeroext, ptr)

declare void @__quantum__rt__int_record_output(i64, ptr)

attributes #0 = { "entry_point" "output_labeling_schema"="qlc" "qir_profiles"="adaptive_profile" "required_num_qubits"="1" "required_num_results"="3" }
attributes #1 = { "irreversible" }

!llvm.module.flags = !{!0, !1, !2, !3, !4, !6}
!qlc.readout = !{!7}

!0 = !{i32 1, !"qir_major_version", i32 2}
!1 = !{i32 7, !"qir_minor_version", i32 0}
!2 = !{i32 1, !"dynamic_qubit_management", i1 false}
!3 = !{i32 1, !"dynamic_result_management", i1 false}
!4 = !{i32 5, !"int_computations", !5}
!5 = !{!"i64"}
!6 = !{i32 7, !"backwards_branching", i2 -2}
!7 = !{!"{\22format\22:4,\22type\22:\22list bit * int\22,\22registers\22:[],\22types\22:[[\22bit\22],[\22list\22,0],[\22int\22],[\22*\22,1,2]],\22nodes\22:[[\22output\22,0],[\22output\22,1],[\22list\22,0,1],[\22output\22,2],[\22pair\22,2,3],[\22output\22,3]],\22value\22:4,\22unfinished\22:5,\22outputs\22:[\22bit\22,\22bit\22,\22int\22,\22bit\22]}"}
