namespace RbmFunctional.Core

open RbmFunctional
open RbmFunctional.Engine

/// Rows of a model with random effects: at their groups' predicted effects, or averaged over the effects in a new group.
module internal GroupPredictions =
    /// A function of each row's group and of its covariates for the effects; `absent` for a row whose group is −1.
    let private inRows (design: Design) (groups: int[]) (absent: float) (value: int -> float[] -> float) : float[] =
        groups
        |> Array.mapi (fun row group ->
            if group < 0 then
                absent
            else
                value group (Tall.RowOf(design.Columns, row)))

    /// What the predicted effects add to the first predictor in the model's own rows; NaN in a group that was left out.
    let ownShifts (fit: Fit) : float[] =
        let spec, found = fit.Model.Spec, Conditional.at fit.Compiled.Spec fit.Extended
        let given = spec.Capabilities.RandomEffects.Value.Integral.Groups

        let places, rowOf =
            Array.create given.Count -1, fit.RowsInUse |> Option.fold (fun _ -> Array.get) id

        found.Groups.Labels
        |> Array.iteri (fun place group -> places[given.Labels[rowOf place]] <- group)

        inRows (Marginal.designOf spec) (Array.map (Array.get places) given.Labels) nan (fun group z ->
            Vectors.Dot(z, found.Modes[group]))

    /// A predictor with each row's predicted effects, which move with θ.
    let private atModes (design: Design) (groups: GroupMode option[]) (predictor: Linearised) : Linearised =
        let values, remaining = Array.copy predictor.Values, Array.zeroCreate groups.Length

        let gradient =
            predictor.Gradient
            |> Array.map (fun own -> Array.init groups.Length (fun i -> own[i]))

        for i in 0 .. groups.Length - 1 do
            match groups[i] with
            | Some group ->
                let z = Tall.RowOf(design.Columns, i)
                values[i] <- values[i] + Vectors.Dot(z, group.Mode)
                remaining[i] <- Vectors.Dot(z, group.Covariance.Times z)

                group.Slopes.TransposeTimes z
                |> Array.iteri (fun k slope -> gradient.[k].[i] <- gradient.[k].[i] + slope)
            | None -> ()

        { predictor with
            Values = values
            Gradient = gradient |> Array.map (fun own -> Column(own, 0.0))
            Remaining = Column(remaining, 0.0)
        }

    /// A curve's average over the effects, by the coarsest rule that is accurate. `inputs` end with the effects' variance.
    let average (state: FitState) (curve: Curve) (inputs: Linearised[]) : Linearised =
        let columns, rows = Linearised.columnsOf inputs, inputs[0].Values.Length

        let rule =
            Marginal.coarsest (fun place -> curve.Averages[place].Value.Values(columns, rows, state.Values))

        fst (Linearised.through state curve.Averages[rule].Value rows inputs)

    /// Each row by the rule that suits its key. `seen` predicts from predictors that hold the effects, and `averaged` from the
    /// variance of those effects.
    let predict
        (design: Design, keys: string[])
        (predictors: Linearised[])
        (seen: Linearised[] -> FitState -> Predictions)
        (averaged: Linearised -> FitState -> Predictions)
        (state: FitState)
        : Predictions =
        let effects = state.Groups.Value.Value

        let groupOf (key: string) =
            if not (isNull key) && effects.Seen.Value.ContainsKey key then
                Some effects.Seen.Value[key]
            else
                None

        let groups = Array.map groupOf keys

        let ofSeen (source: FitState) =
            seen (Array.updateAt 0 (atModes design groups predictors[0]) predictors) source

        let ofNew (source: FitState) =
            let variance, _ =
                design.Columns
                |> Array.map (fun z -> Linearised.ofData state (Array.init keys.Length (fun i -> z[i])))
                |> Linearised.through state effects.Variance keys.Length

            averaged variance source

        let inSeen =
            if Array.exists Option.isSome groups then
                Some(ofSeen state)
            else
                None

        let inNew =
            if Array.exists Option.isNone groups || inSeen.IsNone then
                Some(ofNew state)
            else
                None

        let used = Option.toList inSeen @ Option.toList inNew
        let width = max 1 used.Head.Labels.Count

        let chosen (inSeen: Predictions option) (inNew: Predictions option) =
            Array.init (keys.Length * width) (fun k ->
                let isNew = groups[k / width].IsNone
                (if isNew then inNew else inSeen).Value.Rows[k].Averaged isNew)

        // The effects of seen groups vary apart from θ. Šidák's level holds whatever the correlations are.
        let band () =
            if inSeen.IsSome then
                let wider =
                    { state with
                        Level = state.Level ** (1.0 / float (keys.Length * width))
                    }

                chosen (Some(ofSeen wider)) (inNew |> Option.map (fun _ -> ofNew wider))
            else
                chosen None (inNew |> Option.map _.Simultaneous())

        let warnings =
            Later.make (fun () -> used |> Seq.collect _.Warnings |> Seq.distinct |> Seq.toArray)

        Predictions(chosen inSeen inNew, Seq.toArray used.Head.Labels, state.Level, warnings, Some band)
