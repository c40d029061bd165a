namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// Rows to predict.
[<NoEquality; NoComparison>]
type internal NewRows =
    {
        /// The covariates and any offset of each linear predictor.
        Designs: (Design * float[] option) list
        /// Their levels of the fixed effects. Without them, the offsets must hold the effects.
        Levels: RowLevels[] option
        /// Their covariates for the random effects, and their groups' keys, which are null where they are missing.
        Groups: (Design * string[]) option
    }

    member this.Count: int = (fst this.Designs.Head).Rows

/// The linear predictors and the mean of new rows.
module internal InNewRows =
    let ofDesigns (designs: (Design * float[] option) list) : NewRows =
        {
            Designs = designs
            Levels = None
            Groups = None
        }

    let lacksMean (what: string) (hasHazards: bool) : 'T =
        if hasHazards then
            Checks.refuse
                "A proportional hazards model has no mean. Ask for its survival at some time: --at survival=TIME, or in code Predict(table, \"survival\", time) and RiskTimes for averages."

        Checks.refuse
            $"Only a model with a mean, such as a regression, has {what}. For another, predict an expression of your own."

    let meanOf (what: string) (spec: Spec) : Mean =
        spec.Capabilities.Mean
        |> Option.defaultWith (fun () -> lacksMean what spec.Capabilities.Hazards.IsSome)

    let categoriesOf (spec: Spec) : Quantity option =
        spec.Capabilities.Quantities
        |> Array.tryFind (fun quantity -> quantity.Labels.Length > 0)

    /// The covariates, offset and fixed effects of one of some predictors. One that has only an intercept needs no design.
    let private partsOf (given: NewRows) (count: int) (k: int) (shape: PredictorShape) =
        match List.tryItem (if k >= given.Designs.Length && shape.IsShared then 0 else k) given.Designs with
        | Some(_, None) when shape.Effects.IsSome && given.Levels.IsNone ->
            Checks.refuse "The model has fixed effects, so the new rows need their sum as an offset, with any other."
        | Some(_, None) when shape.HasOffset -> Checks.refuse "The model has an offset, so the new rows need one too."
        | Some(whole, offset) ->
            // A model whose thresholds or effects stand for an intercept takes the same design as any other.
            let design =
                if whole.Width > shape.Coefficients.Length then
                    whole.Without "(Intercept)"
                else
                    whole

            shape.Coefficients.Dot design |> ignore
            Expr.CommonRows(given.Count, design.Rows) |> ignore

            offset
            |> Option.iter (fun values -> Checks.rowCount "The offset" design.Rows values.Length)

            design, offset, Option.map2 (fun set levels -> Effects.In(set, levels)) shape.Effects given.Levels
        | None when shape.Constants.IsSome && not shape.HasOffset -> Design.Uniform shape.Constants.Value, None, None
        | None -> Checks.refuse $"The model has {count} linear predictors, and the new rows need a design for each."

    /// The predictors as expressions in θ.
    let predictors (given: NewRows) (spec: Spec) : Expr[] =
        let shapes = FitStates.shapesOf spec

        shapes
        |> Array.mapi (fun k shape ->
            match partsOf given shapes.Length k shape with
            | design, _, _ when design.Rows = Expr.AnyRows ->
                shape.Coefficients.Dot(ReadOnlySpan shape.Constants.Value)
            | design, offset, effects ->
                LinearPredictor(
                    shape.Coefficients,
                    design,
                    Option.map Array.copy offset,
                    None,
                    MeanRange.unbounded,
                    effects
                )
                    .Value)

    /// The predictors at the estimate.
    let linearised (given: NewRows) (state: FitState) : Linearised[] =
        state.Predictors
        |> Array.mapi (fun k shape ->
            let design, offset, effects = partsOf given state.Predictors.Length k shape

            let added =
                match effects with
                | Some own -> Linearised.ofEffects state own
                | None -> Linearised.ofData state (Array.zeroCreate given.Count)

            offset
            |> Option.iter (fun values -> Vectors.AddScaled(Span added.Values, 1.0, ReadOnlySpan values))

            Linearised.ofPredictor state shape.Coefficients design added)

    /// The model's mean as an expression, given its linear predictors.
    let meanAt (predictors: Expr[]) (spec: Spec) : Expr = (meanOf "a mean" spec).Of predictors

    /// Rows that come without any groups are of new ones, and their design holds the covariates of the random effects.
    let withGroups (spec: Spec) (given: NewRows) : NewRows =
        if spec.Capabilities.RandomEffects.IsNone || given.Groups.IsSome then
            given
        else
            let own, design = Marginal.designOf spec, fst given.Designs.Head

            let column (k: int) (name: string) =
                match Array.IndexOf(design.NameList, name) with
                | _ when isNull own.Columns[k].Values -> struct (name, own[k])
                | -1 -> Checks.refuse $"The random effects multiply '{name}', which the new rows' design lacks."
                | place -> struct (name, design[place])

            let covariates = Design.FromExpressions(design.Rows, Array.mapi column own.NameList)

            { given with
                Groups = Some(covariates, Array.create design.Rows null)
            }

    let private overEffects (design: unit -> Design) (predictors: Expr[]) (spec: Spec) : Expr =
        if spec.Capabilities.RandomEffects.IsSome then
            let z = design ()
            Marginal.average (fun etas -> meanAt etas spec) predictors (Marginal.covariance spec z z)
        else
            meanAt predictors spec

    /// The mean in the model's own rows, averaged over any random effects.
    let ownMean (spec: Spec) : Expr =
        overEffects (fun () -> Marginal.designOf spec) (Capabilities.predictors spec.Capabilities) spec

    /// The same in other rows.
    let mean (given: NewRows) (spec: Spec) : Expr =
        overEffects (fun () -> fst (withGroups spec given).Groups.Value) (predictors given spec) spec
