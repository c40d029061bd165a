namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// Some expressions in new rows, linearised: all of them in the first row, then all in the second.
[<NoEquality; NoComparison>]
type internal Linearised =
    {
        Values: float[]
        /// A column for each element of θ.
        Gradient: Column[]
        /// For each set of effects that they read: the slopes in it, and each row's sum of some levels as given after θ.
        Effects: (Column * (float[] -> float[]))[]
    }

/// The delta method, row by row.
module internal RowEstimates =
    /// A row's gradient that has more than this share of its terms along a relation among the covariates is not estimable.
    [<Literal>]
    let private Inestimable = 1e-7

    /// A row's terms count as at least this share of the relation's largest element. Rounding leaves a trace of a relation
    /// on covariates that have no part in it, which must not make a row inestimable.
    [<Literal>]
    let private Rounding = 1e-3

    let linearise (spec: Spec) (expressions: Expr[]) (theta: float[]) : Linearised =
        let layout = Spec.layout spec

        let common =
            expressions
            |> Array.map _.Rows
            |> Array.reduce (fun a b -> Expr.CommonRows(a, b))

        let rows = if common = Expr.AnyRows then 1 else common

        let values, gradients =
            expressions
            |> Array.map (fun each -> RowValues.WithGradient(each, rows, layout, theta).ToTuple())
            |> Array.unzip

        let woven (parts: float[][]) =
            Array.init (rows * parts.Length) (fun place -> parts.[place % parts.Length].[place / parts.Length])

        let column (k: int) =
            Column(woven (gradients |> Array.map (fun each -> each[k].Values)), 0.0)

        let sums (effects: Effects) (given: float[]) =
            effects.Sums(ReadOnlySpan given[layout.OffsetOf effects.Set ..])
            |> Array.create expressions.Length
            |> woven

        {
            Values = woven values
            Gradient = Array.init layout.Size column
            Effects =
                expressions
                |> Seq.collect (fun each -> Piece(rows, null, each, [||]).Nodes())
                |> Effects.Among
                |> Array.map (fun effects -> column (layout.Size + layout.PlaceOf effects.Set), sums effects)
        }

    /// Each row's change along a move of θ and the levels as given, and the sum of the sizes of its terms.
    let private along (rows: Linearised) (move: float[]) : float[] * float[] =
        let changes, sizes =
            Array.zeroCreate rows.Values.Length, Array.zeroCreate rows.Values.Length

        let add (slopes: Column) (moves: Column) =
            for i in 0 .. changes.Length - 1 do
                changes[i] <- changes[i] + slopes[i] * moves[i]
                sizes[i] <- sizes[i] + abs (slopes[i] * moves[i])

        rows.Gradient
        |> Array.iteri (fun k slopes ->
            if move[k] <> 0.0 then
                add slopes (Column(null, move[k])))

        rows.Effects
        |> Array.iter (fun (slopes, sums) -> add slopes (Column(sums move, 0.0)))

        changes, sizes

    /// Whether each row's value is the same for all the parameters that fit the data equally well.
    let estimable (directions: float[][]) (rows: Linearised) : bool[] =
        // The row's gentlest slope gives the units of its value, and so does its slope in the effects.
        let units =
            lazy
                Array.init rows.Values.Length (fun i ->
                    let gentler (least: float) (slopes: Column) =
                        if slopes[i] = 0.0 then least else min least (abs slopes[i])

                    let gentlest = Array.fold gentler infinity rows.Gradient

                    ((if Double.IsFinite gentlest then gentlest else 0.0), rows.Effects)
                    ||> Array.fold (fun most (slopes, _) -> max most (abs slopes[i])))

        (Array.create rows.Values.Length true, directions)
        ||> Array.fold (fun sofar direction ->
            let least = Array.max (Array.map abs direction) * Rounding
            let changes, sizes = along rows direction

            sofar
            |> Array.mapi (fun i holds ->
                holds && abs changes[i] <= Inestimable * max sizes[i] (least * units.Value[i])))

    /// A prediction that reads fixed effects needs their covariance, which is found only for this many.
    [<Literal>]
    let private MostLevels = 500

    /// The fit with its levels as coordinates beside θ's; None if they are too many.
    let private withLevels (rows: int) (fit: Fit) : Fit option =
        let widen (model: Compiled) (estimate: Estimate) =
            let active = ActiveSet.resized model.Problem.Size estimate.Active

            Sums.at model true false estimate.Point.Local.Theta
            |> Option.map (fun local ->
                let penalty = Solution.penaltySlope estimate

                { estimate with
                    Model = model
                    Estimate.Point.Local = local
                    Estimate.Point.Slope = local.Sums.Jacobian.Plus(1.0, penalty.Resized(model.Problem.Size, 0.0))
                    Estimate.Point.Known = None
                    Active = active
                })

        let free, solution = Absorbed.free fit.Compiled.Absorbed, fit.Solution

        if free.Length > MostLevels || not (Leverage.affords Effort.Asked rows free.Length) then
            None
        else
            Leverage.keeping Effort.Asked free fit.Compiled
            |> Option.bind (fun model -> widen model solution.Estimate.Value)
            |> Option.map (fun wide -> fit.With({ solution with Estimate = Some wide }, widen wide.Model))
            |> Option.filter _.Uncertainty.IsSome

    /// The rows' gradients in the coordinates of a model's problem.
    let contrastsOf (model: Compiled) (point: float[]) (rows: Linearised) : Column[] =
        if rows.Effects.Length > 0 then
            Array.append
                [| 0 .. model.Parameters.Size - 1 |]
                (model.Problem.Kept |> Array.map ((+) model.Parameters.Size))
            |> Array.map (fun k ->
                Column(fst (along rows (Compiled.direction model (Vectors.Unit(point.Length, k, 1.0)))), 0.0))
        elif isNull model.Parameters.Basis then
            rows.Gradient
        else
            Tall.Combine(rows.Gradient, rows.Values.Length, model.Parameters.Basis.Transpose())

    /// What to say of the rows that have no prediction, or an impossible one.
    let private doubts (range: float * float) (values: float[]) (rows: Prediction[]) : string[] =
        let counted (holds: int -> bool) (text: string) =
            match Rows.where holds rows.Length with
            | [||] -> None
            | some -> Some $"{some.Length} row(s) have {text}"

        Array.choose
            id
            [|
                counted
                    (fun i -> Double.IsNaN values[i])
                    "no prediction: the fitted data cannot estimate their combination of covariates, as for an empty cell or a new unit, or the expression is not defined there."
                counted
                    (fun i -> not (Double.IsNaN values[i] || rows[i].Estimate.HasValue))
                    "no prediction: the link gives no mean at their linear predictor, as the inverse square does not below zero."
                counted
                    (fun i -> MeanRange.isImpossible range (rows[i].Estimate.GetValueOrDefault nan))
                    $"a predicted mean {MeanRange.beyond range}, which is impossible. The link does not keep to that range, so the model cannot hold there."
            |]

    /// Only this many rows, evenly spread, are checked for intervals that are too short.
    [<Literal>]
    let private MostChecked = 50

    /// Expressions in each row, with intervals within `range`. `finish` makes the rows from its values, their standard errors, degrees
    /// of freedom and reaches. `hidesEffects` says that they hold a fit's effects as plain numbers, whose errors are then
    /// unknown. Variances are formed in working coordinates, where they do not cancel.
    let predict
        (range: float * float)
        (hidesEffects: bool)
        (labels: string[])
        (expressions: Expr[])
        (given: Fit)
        (finish: float[] -> float[] -> float[] -> float[] -> Prediction[])
        : Predictions =
        given.Regular "predictions" |> ignore
        let linear = linearise given.Model.Spec expressions given.Extended
        let rows, readsLevels = linear.Values.Length, linear.Effects.Length > 0
        let widened = if readsLevels then withLevels rows given else None

        let fit, hasErrors =
            defaultArg widened given, not hidesEffects && (widened.IsSome || not readsLevels)

        let estimate, uncertainty = fit.Regular "predictions"

        let spread, working =
            uncertainty.Spread, contrastsOf estimate.Model estimate.Point.Local.Theta linear

        let contrastOf (row: int) = Tall.RowOf(working, row)
        let turned = Tall.Combine(working, rows, spread.Matrix)

        // No parameter moves a row whose effects are all infinite.
        let isAtLimit =
            let sums = linear.Effects |> Array.map (fun (_, sums) -> sums given.Extended)
            fun (row: int) -> readsLevels && sums |> Array.forall (fun each -> abs each[row] = Effects.Far)

        let free =
            if hidesEffects then
                [||]
            else
                Compiled.freeDirections estimate.Model

        let isEstimable =
            estimable free linear
            |> Array.mapi (fun row holds -> (holds || isAtLimit row) && not (Double.IsNaN linear.Values[row]))

        let variance (i: int) =
            Array.fold2 (fun sum (a: Column) (b: Column) -> sum + a[i] * b[i]) 0.0 working turned

        let known =
            linear.Values
            |> Array.mapi (fun i value -> if isEstimable[i] then value else nan)

        let isSandwich = fit.Options.IsSandwich || fit.Options.IsModelBased

        let hasError (i: int) =
            hasErrors
            && isEstimable[i]
            && not (isAtLimit i)
            && (isSandwich || not (spread.IsDetermined(contrastOf i)))

        let errors =
            Array.init rows (fun i -> if hasError i then sqrt (variance i) else nan)

        let usable = lazy (Rows.where (fun i -> errors[i] > 0.0) rows)
        let freedoms = Array.create rows (defaultArg spread.Common infinity)

        if spread.Common.IsNone then
            spread.Freedom(Array.map contrastOf usable.Value)
            |> Array.iteri (fun place freedom -> freedoms[usable.Value[place]] <- freedom)

        let at (level: float) =
            finish known errors freedoms (Tails.quantiles level freedoms)
            |> Array.map _.Within(range)

        let predicted = at fit.Level

        let warnings () =
            [|
                yield! doubts range known predicted
                if not hasErrors then
                    $"These predictions hold fixed effects, and have no standard errors. Those are found for rows of a table, and for at most {MostLevels} effects."
                elif
                    fit.IsSeparated
                    && Seq.init rows id
                       |> Seq.exists (fun i -> fit.Separates(Tall.RowOf(linear.Gradient, i)))
                then
                    "Some predictions involve a separated term, so their standard errors and limits are unreliable."
                else
                    let sample =
                        [| 0 .. max 1 (rows / MostChecked) .. rows - 1 |]
                        |> Array.filter (Array.get isEstimable)

                    yield! Pivots.cautionsOn "some predictions" fit (Array.map contrastOf sample)
            |]

        let band () =
            at (Simultaneous.levelOfEach fit.Level spread (Array.map contrastOf usable.Value))

        Predictions(predicted, labels, fit.Level, lazy (warnings ()), Some band)
