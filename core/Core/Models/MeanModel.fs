namespace RbmFunctional

/// The data of a regression.
[<Sealed>]
type RegressionData
    internal
    (
        design: Design,
        response: float[],
        weights: float[] option,
        offset: float[] option,
        names: string * string,
        describe: int -> string,
        areTrials: bool
    ) =
    member internal _.Design: Design = design
    member internal _.Response: float[] = response
    member internal _.Weights: float[] option = weights
    member internal _.Offset: float[] option = offset
    /// What messages call the response and the weights.
    member internal _.Names: string * string = names
    member internal _.Describe: int -> string = describe

    /// Whether the weights are known to be numbers of trials, even if every response is 0 or 1.
    member internal _.AreTrials: bool = areTrials

    member internal _.With
        (design: Design, response: float[], weights: float[] option, offset: float[] option)
        : RegressionData =
        RegressionData(design, response, weights, offset, names, describe, areTrials)

namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// What all regressions share: checked data, the mean and variance of a row, and starting values.
module internal MeanModel =
    let private varianceOf (variance: Variance) (link: LinkParts) (eta: Expr) : Expr =
        match variance with
        | Variance.Constant -> Expr.Constant 1.0
        | Variance.Mean -> link.Mean eta
        | Variance.Square -> Expr.Pow(link.Mean eta, 2.0)
        | Variance.Cube -> Expr.Pow(link.Mean eta, 3.0)
        | Variance.Binary when link.IsSymmetric -> link.Mean eta * link.Mean -eta
        | Variance.Binary -> link.Mean eta * Expr.Exp(link.LogComplement eta)

    let validate (family: FamilyParts) (data: RegressionData) : unit =
        let (response, weightName), rows, (rule, holds) =
            data.Names, data.Design.Rows, family.Rule

        Checks.rowCount response rows data.Response.Length

        for weights in Option.toList data.Weights do
            Checks.rowCount weightName rows weights.Length
            Checks.weights weightName data.Describe weights

        for offset in Option.toList data.Offset do
            Checks.rowCount "The offset" rows offset.Length

        let weights, offset =
            Column(Option.toObj data.Weights, 1.0), Option.toObj data.Offset

        // A row of weight zero is as good as deleted, so nothing in it can be wrong.
        data.Response
        |> Checks.each response data.Describe "it must be a finite number" (fun i y ->
            Double.IsFinite y || weights[i] = 0.0)

        data.Response
        |> Checks.each response data.Describe rule (fun i y -> holds.Invoke(y, weights[i]) || weights[i] = 0.0)

        if not (isNull offset) then
            offset
            |> Checks.each "The offset" data.Describe "it must be a finite number" (fun i value ->
                Double.IsFinite value || weights[i] = 0.0)

    let create (family: FamilyParts) (beta: Parameter) (data: RegressionData) : Regression =
        let link, variance = family.Link, family.Variance

        let hasZero, hasOne =
            (variance = Variance.Mean || variance = Variance.Binary), variance = Variance.Binary

        let falls, rises = hasZero && link.VanishesBelow, hasOne && link.SaturatesAbove

        let edge (applies: bool) (mean: float) (side: float) =
            if applies && link.Parts.Apply 0.25 < link.Parts.Apply 0.75 then
                link.Parts.Apply mean
            else
                side

        {
            Beta = beta
            Design = data.Design
            Response = data.Response
            Weights = data.Weights
            Offset = data.Offset
            Mean = link.Parts.Mean
            Variance = varianceOf variance link.Parts
            Drift =
                if falls || rises then
                    Some(fun y ->
                        if falls && y = 0.0 then -1.0
                        elif rises && y = 1.0 then 1.0
                        else 0.0)
                else
                    None
            Range = edge (hasZero && not falls) 0.0 -infinity, edge (hasOne && not rises) 1.0 infinity
        }

    let row (regression: Regression) : Row =
        {
            Y = Expr.Shared regression.Response
            M = Regression.weight regression
            Eta = Regression.predictor regression
        }

    let private average (spec: Spec) (weights: float[] option) (values: float[]) : float =
        let counts, prior =
            Column(Option.toObj spec.Frequency, 1.0), Column(Option.toObj weights, 1.0)

        let mutable sum = 0.0
        let mutable total = 0.0

        for i in 0 .. values.Length - 1 do
            sum <- sum + counts[i] * prior[i] * values[i]
            total <- total + counts[i] * prior[i]

        sum / total

    /// The coefficients whose predictor is closest to `target`, by weighted least squares.
    let private leastSquares (regression: Regression) (weights: float[]) (target: float[]) : float[] option =
        let gap = Expr.Shared target - Regression.predictor regression

        let model =
            Prepared.create true (Combinators.objective (-0.5 * Expr.Shared weights * gap * gap))

        Adjustment.local model false (Array.zeroCreate model.Problem.Size)
        |> Option.bind (fun at ->
            Face.factor true Face.whole at.Sums.Jacobian
            |> Option.map (fun j -> model.Parameters.Expand(j.Factor.Solve at.Sums.Score)))

    /// The same mean in every row, which is always valid; and least squares on the link's scale, which is usually closer.
    let private starts (family: FamilyParts) (spec: Spec) : float[] seq =
        let regression, link, rows =
            spec.Regression.Value, family.Link.Parts, spec.Observations

        let observed, n =
            average spec regression.Weights regression.Response, Spec.copies spec

        let centre =
            match family.Variance with
            | Variance.Binary -> (n * observed + 0.5) / (n + 1.0)
            | Variance.Mean when observed = 0.0 -> 0.5 / n
            | _ -> observed

        let level () =
            let eta = link.Apply centre
            let first = regression.Design.Columns[0]

            if isNull first.Values && first.Constant <> 0.0 && regression.Offset.IsNone then
                Some(Prepared.unitVector regression.Beta.Length 0 (eta / first.Constant))
            else
                leastSquares regression (Array.create rows 1.0) (Array.create rows eta)

        let close () =
            let shrink =
                if family.Variance = Variance.Binary then 0.5
                elif family.Variance = Variance.Mean then 0.1
                else 0.0

            let eta =
                regression.Response
                |> Array.map (fun y -> link.Apply(y + shrink * (centre - y)))

            let slope = Expr.Derivative(Func<Expr, Expr> link.Mean, Expr.Shared eta)

            leastSquares
                regression
                (RowValues.Of(
                    Regression.weight regression * slope * slope
                    / regression.Variance(Expr.Shared eta),
                    rows
                ))
                eta

        // An offset can push a level start out of a bounded range, so it is also tried well inside.
        let inside () =
            let lower, upper = regression.Range
            let offset = defaultArg regression.Offset [| 0.0 |]

            let eta =
                if Double.IsFinite upper then
                    min (link.Apply centre) upper - Array.max offset
                else
                    max (link.Apply centre) lower - Array.min offset

            leastSquares { regression with Offset = None } (Array.create rows 1.0) (Array.create rows eta)

        (if family.Variance = Variance.Binary && regression.Offset.IsNone then
             [ level; close ]
         else
             [ close; level; inside ])
        |> Seq.choose (fun start -> start () |> Option.filter Vectors.AreFinite)
        |> Seq.append
        <| [ Array.zeroCreate regression.Beta.Length ]

    /// A model whose only parameters are the regression's coefficients.
    let ofContribution
        (family: FamilyParts)
        (data: RegressionData)
        (regression: Regression)
        (contribution: Expr)
        : Spec =
        let spec = Combinators.objective contribution

        { Spec.withAncillary [||] spec with
            Regression = Some regression
            Start = Start.Candidates(starts family)
            Source =
                { spec.Source with
                    Describe = data.Describe
                }
        }

    /// A model with further parameters, which starts from the quasi-likelihood fit of the coefficients.
    let extended
        (family: FamilyParts)
        (dispersion: Dispersion)
        (data: RegressionData)
        (regression: Regression)
        (spec: Spec)
        : Spec =
        let pilot =
            ofContribution
                family
                data
                regression
                (FSharp.Family.kernel family.Variance family.Link false (row regression))

        let rest = spec.Parameters[2..] |> Array.collect (fun parameter -> parameter.Start)

        let complete (used: Spec) (beta: float[]) =
            let fitted = used.Regression.Value

            let mean (expression: Expr) =
                average used None (Regression.at used beta expression)

            let mu, y = fitted.Mean(Regression.predictor fitted), Expr.Shared fitted.Response

            if
                dispersion.Label <> "kappa"
                && mean (Expr.Pow(y - mu, 2.0)) <= 1e-25 * mean (y * y)
            then
                None
            else
                // A mean on the edge of its range has no variance and no residual.
                let squares =
                    Regression.at used beta (Expr.Pow(Regression.pearson fitted, 2.0))
                    |> Array.map (fun square -> if Double.IsFinite square then square else 0.0)

                Some(Array.concat [ beta; [| dispersion.Guess (average used None squares) (mean mu) |]; rest ])

        { Spec.withAncillary spec.Parameters[1..] spec with
            Regression = Some regression
            Start =
                Start.Pilot
                    {
                        Model = pilot
                        Rows = None
                        Complete = complete
                    }
            Source = pilot.Source
        }

    /// √m (dμ/dη) / √v, the factor that turns a Pearson residual into a quasi-score.
    let leverage (regression: Regression) : Expr =
        let eta = Regression.predictor regression

        Expr.Derivative(Func<Expr, Expr> regression.Mean, eta)
        * Expr.Sqrt(Regression.weight regression / regression.Variance eta)

    /// The data with each response replaced by its mean at θ.
    let atMeans (regression: Regression) (spec: Spec) (data: RegressionData) (theta: float[]) : RegressionData =
        data.With(
            data.Design,
            Regression.at spec theta (regression.Mean(Regression.predictor regression)),
            data.Weights,
            data.Offset
        )
