namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// The written penalties at one point, in working coordinates.
[<NoEquality; NoComparison>]
type internal Written =
    {
        Value: float
        Score: float[]
        Slope: Dense
    }

/// A model's written penalties and bounds, in working coordinates.
module internal Restraints =
    let private ridgeWeights (spec: Spec) : float[] =
        let weights, place = Array.zeroCreate<float>(Spec.size spec), Spec.placeIn spec

        for size, elements in spec.Settings.Ridges do
            for element in elements do
                weights[place element] <- weights[place element] + size

        weights

    /// Whether a ridge or a written penalty holds each element of θ.
    let penalised (spec: Spec) : bool[] =
        let terms, place = spec.Settings.Penalty, Spec.placeIn spec
        let isHeld = ridgeWeights spec |> Array.map ((<>) 0.0)

        let note (element: Element) =
            isHeld[place element] <- true
            element.Parameter[element.Index]

        for term in Seq.append terms.Objectives (Seq.concat terms.Vectors) do
            Element.substitute note term |> ignore

        isHeld

    /// A penalty is a model with one row, so the engine differentiates it like any other.
    let written (spec: Spec) (names: string[]) (right: Coordinates) (left: Coordinates) : float[] -> Written =
        let terms, layout, size =
            spec.Settings.Penalty, Layout spec.Parameters, names.Length

        let ridge = ridgeWeights spec

        let ofVector (vector: Expr[]) =
            if vector.Length <> size then
                Checks.refuse $"A vector penalty has {vector.Length} elements where the model has {size} equations."

            Lowering.Of(Piece(1, null, null, Array.map Equation.Of vector), layout, false)

        let ofTerm (term: Expr) =
            Lowering.Of(Piece(1, null, term, [||]), layout, true)

        let sumOf (pieces: Bound list) =
            Problem(List.toArray pieces, size, 1, null, null)

        let objectives, vectors =
            sumOf (List.map ofTerm terms.Objectives), sumOf (List.map ofVector terms.Vectors)

        fun working ->
            let theta = right.Expand working
            let sums, added = objectives.Sum(theta, Need.None), vectors.Sum(theta, Need.None)
            let shrinkage = Array.map2 (*) ridge theta

            for k in 0 .. size - 1 do
                sums.Jacobian[k, k] <- sums.Jacobian[k, k] + ridge[k]

            let slope =
                match spec.Contributions.Pairing with
                | Some pairing ->
                    Dense.OfRows(Array.init size sums.Jacobian.RowAt |> Array.permute (Array.get pairing), size)
                | None -> sums.Jacobian
                |> _.Plus(1.0, added.Jacobian)

            let gradient = Spec.toEquations spec (Vectors.Minus(sums.Score, shrinkage))

            {
                Value = sums.Value - 0.5 * Vectors.Dot(shrinkage, theta)
                Score = left.Pull(Vectors.Plus(gradient, 1.0, added.Score))
                Slope = right.PullSlope(left, slope)
            }

    let limits (spec: Spec) (names: string[]) : float[] * float[] =
        let each (side: Parameter -> float) =
            spec.Parameters |> Array.collect (fun p -> Array.create p.Length (side p))

        let lower, upper = each (fun p -> p.Lower), each (fun p -> p.Upper)

        for element, least, most in spec.Settings.Bounds do
            let k = Spec.placeIn spec element
            lower[k] <- max lower[k] least
            upper[k] <- min upper[k] most

            if lower[k] >= upper[k] || Double.IsNaN(least) || Double.IsNaN(most) then
                Checks.refuse $"The bounds of '{names[k]}' leave no room between them."

        lower, upper

    /// A constraint normal · θ ≥ limit.
    let edge
        (spec: Spec)
        (right: Coordinates)
        (left: Coordinates)
        (parameter: int)
        (description: string)
        (normal: float[])
        (limit: float)
        : Constraint =
        {
            Normal = right.Pull normal
            Slack = left.Pull(Spec.toEquations spec normal)
            Limit = limit
            Parameter = parameter
            IsOfStackedObjective =
                parameter >= 0
                && not spec.IsObjective
                && spec.Pieces
                   |> Array.exists (fun piece ->
                       not (isNull piece.Gradient)
                       && Array.contains (Spec.elements spec).[parameter].Parameter piece.Gradient)
            Description = description
        }

    /// Rows need a constraint only where their response sits at the edge; elsewhere the objective falls to −∞ first.
    let private rangeConstraints
        (spec: Spec)
        (make: string -> float[] -> float -> Constraint)
        (size: int)
        : Constraint[] =
        let atEdge (predictor: LinearPredictor) (mean: Mean) (side: float, edge: float) =
            let first, value =
                Layout(spec.Parameters).OffsetOf predictor.Coefficients, (mean.Of [| Expr.Constant edge |]).Value

            Rows.where (fun i -> abs (mean.Response[i] - value) < Tolerances.Infeasibility) spec.Observations
            |> Array.map (fun i ->
                let normal = Array.zeroCreate size

                Tall.RowOf(predictor.Design.Columns, i)
                |> Array.iteri (fun k x -> normal[first + k] <- side * x)

                let description =
                    $"the fitted mean of {spec.Source.Describe i} is {Checks.number value}"

                make description normal (side * (edge - Column(Option.toObj predictor.Offset, 0.0)[i])))

        let isBoundedWithEffects (each: LinearPredictor) =
            each.Effects.IsSome && each.Range <> (-infinity, infinity)

        match spec.Capabilities.Predictors, spec.Capabilities.Mean with
        | predictors, _ when Array.exists isBoundedWithEffects predictors ->
            Checks.refuse
                "Fixed effects do not go with a link under which the mean can leave its range, such as the log link for a binomial response. Make the key a factor among the terms."
        | [| predictor |], Some mean ->
            [| 1.0, fst predictor.Range; -1.0, snd predictor.Range |]
            |> Array.filter (snd >> Double.IsFinite)
            |> Array.collect (atEdge predictor mean)
        | _ -> [||]

    /// The constraints of the parameters' bounds, and of the mean's range.
    let constraints (spec: Spec) (names: string[]) (right: Coordinates) (left: Coordinates) : Constraint[] =
        let lower, upper = limits spec names

        [|
            for k in 0 .. names.Length - 1 do
                for side, limit in [ 1.0, lower[k]; -1.0, upper[k] ] do
                    if Double.IsFinite limit then
                        let description = $"'{names[k]}' is on its bound of {Checks.number limit}"
                        edge spec right left k description (Vectors.Unit(names.Length, k, side)) (side * limit)

            yield! rangeConstraints spec (edge spec right left -1) names.Length
        |]
