/// Gives a model a survey's weights and design.
module internal RbmFunctional.Core.Surveys

open RbmFunctional

/// Refuses a dependence that is a survey design, if the model cannot take it.
let check (kernel: Kernel) (spec: Spec) : unit =
    for design in Option.toList (Smoothing.design kernel) do
        if spec.Settings.Frequency.IsSome then
            Checks.refuse Combinators.FrequenciesInSurvey

        if
            spec.IsCoupled
            && Smoothing.oneWay spec.Settings.Kernel
               |> Option.exists (fun groups -> not (groups.IsWithin design.Units.Labels))
        then
            Checks.refuse
                "This model's rows read each other in groups, and each group must lie within one primary unit. Name units that hold whole groups (--cluster)."

/// The weights are scaled to a mean of one over the rows that count. Penalties, Firth's adjustment and TIC read weights
/// as counts, and would otherwise depend on their scale.
let apply (weights: float[]) (given: Kernel) (spec: Spec) : Spec =
    Checks.rowCount "The sampling weight" spec.Observations weights.Length
    Checks.weights "The sampling weight" spec.Source.Describe weights
    Smoothing.checkRows spec.Observations given
    let kernel = Smoothing.asSurvey weights given
    Smoothing.checkRows spec.Observations kernel
    check kernel spec

    if spec.Settings.Kernel.Traits.IsSurvey then
        Checks.refuse "The model already has a survey design, and its weights would count twice."

    let counts = Spec.counts spec

    let counted =
        weights
        |> Array.indexed
        |> Array.filter (fun (row, weight) -> weight > 0.0 && counts |> Option.forall (fun each -> each[row] > 0.0))

    if counted.Length = 0 then
        Checks.refuse "Every row has a sampling weight of zero."

    let mean = Array.averageBy snd counted

    Combinators.weight (weights |> Array.map (fun weight -> weight / mean)) spec
    |> Spec.withKernel kernel
