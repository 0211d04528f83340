; ModuleID = 'qlc'
source_filename = "qlc"

@array0 = internal constant [7 x i8] c"array0\00"
@v0 = internal constant [3 x i8] c"v0\00"
@v1 = internal constant [3 x i8] c"v1\00"
@v2 = internal constant [3 x i8] c"v2\00"

define i64 @main() #0 {
entry:
  call void @__quantum__rt__initialize(ptr null)
  br label %body

body:                                             ; preds = %entry
  br label %measurements

measurements:                                     ; preds = %body
  call void @__quantum__qis__mz__body(ptr null, ptr writeonly null)
  call void @__quantum__qis__mz__body(ptr inttoptr (i64 1 to ptr), ptr writeonly inttoptr (i64 1 to ptr))
  call void @__quantum__qis__mz__body(ptr inttoptr (i64 2 to ptr), ptr writeonly inttoptr (i64 2 to ptr))
  br label %output

output:                                           ; preds = %measurements
  call void @__quantum__rt__array_record_output(i64 3, ptr @array0)
  call void @__quantum__rt__result_record_output(ptr null, ptr @v0)
  call void @__quantum__rt__result_record_output(ptr inttoptr (i64 1 to ptr), ptr @v1)
  call void @__quantum__rt__result_record_output(ptr inttoptr (i64 2 to ptr), ptr @v2)
  ret i64 0
}

declare void @__quantum__rt__initialize(ptr)

declare void @__quantum__qis__mz__body(ptr, ptr writeonly) #1

declare void @__quantum__rt__array_record_output(i64, ptr)

declare void @__quantum__rt__result_record_output(ptr, ptr)

attributes #0 = { "entry_point" "output_labeling_schema"="qlc" "qir_profiles"="base_profile" "required_num_qubits"="3" "required_num_results"="3" }
attributes #1 = { "irreversible" }

!llvm.module.flags = !{!0, !1, !2, !3}
!qlc.readout = !{!4}

!0 = !{i32 1, !"qir_major_version", i32 2}
!1 = !{i32 7, !"qir_minor_version", i32 0}
!2 = !{i32 1, !"dynamic_qubit_management", i1 false}
!3 = !{i32 1, !"dynamic_result_management", i1 false}
!4 = !{!"{\22format\22:6,\22type\22:\22bit\22,\22registers\22:[],\22types\22:[[\22bit\22]],\22nodes\22:[[\22model\22,2,1,\22error(0.1000000000000000056) D0 D1\\nerror(0.1000000000000000056) D0 L0\\nerror(0.1000000000000000056) D1\\n\22],[\22output\22,0],[\22output\22,1],[\22xor\22,1,2],[\22output\22,2],[\22xor\22,2,4],[\22decode\22,0,3,5],[\22number\22,0],[\22digit\22,6,7],[\22xor\22,1,8],[\22false\22]],\22value\22:9,\22unfinished\22:10,\22outputs\22:[\22bit\22,\22bit\22,\22bit\22]}"}
