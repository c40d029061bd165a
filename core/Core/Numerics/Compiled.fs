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

/// What was done with one dimension of fixed effects.
type internal Dimension =
    {
        Name: string
        /// The levels that have an estimate.
        Estimated: int
        /// Those that were dropped because their rows can all be fitted perfectly, or because they have only one.
        Perfect: int
        Singletons: int
        /// Whether each level lies within one cluster.
        IsNested: bool
    }

/// The fixed effects of a model at its estimate, where they have been eliminated from its sums.
[<NoEquality; NoComparison>]
type internal Absorption =
    {
        Sums: Absorbed
        /// The rows that were kept, among those that count.
        Rows: int[]
        DroppedRows: int
        Dimensions: Dimension[]
        /// The effect of each level as given: infinite where its rows are fitted perfectly, and NaN where it has none.
        Levels: Lazy<float[]>
        /// A change in those levels that changes no row's sum, and from which no free direction is missing.
        Undetermined: Lazy<float[]>
        /// The elements of θ that the effects can stand for, and which are held at zero.
        Aliased: int[]
        /// The effects' share of tr(j⁻¹e).
        Trace: Lazy<float>
        MedianRows: int
    }

    /// The number of effects that are free.
    member this.Count: int =
        this.Sums.Incidence.Size - (Array.filter id this.Sums.Incidence.IsFixed).Length

/// A model lowered for the engine, in coordinates in which its covariates are well conditioned.
[<NoEquality; NoComparison>]
type internal Compiled =
    {
        Spec: Spec
        Names: string[]
        Problem: Problem
        Smoothing: Smoothing
        Parameters: Coordinates
        Equations: Coordinates
        /// Set when the equations and the parameters lost different numbers of aliased covariates.
        IsUnbalanced: bool
        Lower: float[]
        Upper: float[]
        Constraints: Constraint[]
        Written: (float[] -> Written) option
        /// With fixed effects, the problem then holds only at the estimate.
        Absorbed: Absorption option
    }

module internal Compiled =
    let unitVector (size: int) (index: int) (value: float) : float[] =
        let vector = Array.zeroCreate size
        vector[index] <- value
        vector

    let private validate (spec: Spec) (names: string[]) (smoothing: Smoothing) : unit =

        if spec.Equations <> names.Length then
            let hint =
                if spec.Equations > names.Length then
                    " To use them all, make it a GMM model first, with Gmm() or Model.gmm."
                else
                    ""

            Checks.refuse
                $"The model has {spec.Equations} equation(s) for {names.Length} parameter(s), {Checks.quoted names}; it needs one for each.{hint}"

        if smoothing.Clusters = Some 1 && Spec.copies spec > 1.0 then
            Checks.refuse (
                "All rows are in a single cluster or window. Their scores sum to zero at the estimate, so e vanishes and "
                + "there is neither a bias adjustment nor a standard error. For one long series or one field, use "
                + "shorter windows, HAC or blocks."
            )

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
    let private written (spec: Spec) (names: string[]) (right: Coordinates) (left: Coordinates) : float[] -> Written =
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

            let pulled =
                if isNull left.Basis then
                    slope
                else
                    left.Basis.Transpose().Times slope

            {
                Value = sums.Value - 0.5 * Vectors.Dot(shrinkage, theta)
                Score =
                    left.Pull(
                        Vectors.Plus(
                            Spec.toEquations spec (Vectors.Plus(sums.Score, -1.0, shrinkage)),
                            1.0,
                            added.Score
                        )
                    )
                Slope =
                    if isNull right.Basis then
                        pulled
                    else
                        pulled.Times right.Basis
            }

    let private limits (spec: Spec) (names: string[]) : float[] * float[] =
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
                let normal, offset =
                    Array.zeroCreate size, Column(Option.toObj predictor.Offset, 0.0)

                Tall.RowOf(predictor.Design.Columns, i)
                |> Array.iteri (fun k x -> normal[first + k] <- side * x)

                make
                    $"the fitted mean of {spec.Source.Describe i} is {Checks.number value}"
                    normal
                    (side * (edge - offset[i])))

        match spec.Capabilities.Predictors, spec.Capabilities.Mean with
        | predictors, _ when
            predictors
            |> Array.exists (fun each -> each.HasEffects && each.Range <> (-infinity, infinity))
            ->
            Checks.refuse
                "Fixed effects do not go with a link under which the mean can leave its range, such as the log link for a binomial response."
        | [| predictor |], Some mean ->
            [| 1.0, fst predictor.Range; -1.0, snd predictor.Range |]
            |> Array.filter (snd >> Double.IsFinite)
            |> Array.collect (atEdge predictor mean)
        | _ -> [||]

    /// A pilot of fixed effects alone has no parameter.
    let createAny (conditioned: bool) (model: Spec) : Compiled =
        let spec = Spec.effective model
        let names, layout = Spec.names spec, Layout spec.Parameters

        let smoothing =
            Smoothing.create spec.Observations spec.Settings.Frequency spec.Settings.Kernel

        validate spec names smoothing

        let lowered =
            spec.Pieces
            |> Array.map (fun piece -> Lowering.Of(piece, layout, spec.IsObjective))

        let lower, upper = limits spec names
        let hasWritten = Settings.hasWritten spec.Settings

        let plain () =
            let same = Coordinates(layout.Size) in struct (lowered, same, same)

        let struct (_, rightTried, leftTried) as tried =
            if conditioned && not (Terms.any _.NeedsTheta spec.Settings.Penalty) then
                Coordinates.Condition(lowered, layout.Size, spec.IsObjective)
            else
                plain ()

        let unbalanced = rightTried.Size <> leftTried.Size

        // A penalty or a bound can tell aliased coefficients apart, so then none is dropped.
        let needsAll (relation: float[]) =
            let isHeld = penalised spec
            let size = relation |> Array.map abs |> Array.max

            relation
            |> Seq.indexed
            |> Seq.exists (fun (k, v) ->
                abs v > Tolerances.RelationShare * size
                && (isHeld[k] || Double.IsFinite lower[k] || Double.IsFinite upper[k]))

        let struct (pieces, right, left) =
            if unbalanced || Array.exists needsAll rightTried.Relations then
                plain ()
            else
                tried

        let constraints = ResizeArray<Constraint>()

        let bound (k: int) (side: float) (limit: float) =
            if Double.IsFinite limit then
                constraints.Add(
                    edge
                        spec
                        right
                        left
                        k
                        $"'{names[k]}' is on its bound of {Checks.number limit}"
                        (unitVector names.Length k side)
                        (side * limit)
                )

        for k in 0 .. names.Length - 1 do
            bound k 1.0 lower[k]
            bound k -1.0 upper[k]

        constraints.AddRange(rangeConstraints spec (edge spec right left -1) names.Length)

        {
            Spec = spec
            Names = names
            Problem =
                Problem(
                    pieces,
                    right.Size,
                    spec.Observations,
                    Option.toObj spec.Settings.Frequency,
                    Option.toObj smoothing.Groups
                )
            Smoothing = smoothing
            Parameters = right
            Equations = left
            IsUnbalanced = unbalanced && not hasWritten
            Lower = lower
            Upper = upper
            Constraints = constraints.ToArray()
            Absorbed = None
            Written =
                if hasWritten then
                    Some(written spec names right left)
                else
                    None
        }

    let create (conditioned: bool) (model: Spec) : Compiled =
        if model.Observations > 0 && Spec.size model = 0 then
            Checks.refuse "The contribution depends on no parameter."

        createAny conditioned model

    /// Other pieces over the same parameters, in the model's coordinates.
    let lowered (model: Compiled) (pieces: Piece[]) : Bound[] =
        let layout = Layout model.Spec.Parameters

        let bound =
            pieces
            |> Array.map (fun piece -> Lowering.Of(piece, layout, model.Spec.IsObjective))

        Coordinates.Move(bound, model.Parameters, model.Equations)
        |> Array.map (fun piece -> model.Absorbed |> Option.fold (fun own absorbed -> absorbed.Sums.Bind own) piece)

    /// θ followed by any fixed effects, as a model's capabilities take it.
    let extended (model: Compiled) (theta: float[]) : float[] =
        model.Absorbed
        |> Option.fold (fun own absorbed -> Array.append own absorbed.Levels.Value) theta

    /// The number of parameters that were estimated, fixed effects included.
    let freeCount (model: Compiled) : int =
        model.Absorbed
        |> Option.fold (fun size absorbed -> size + absorbed.Count - absorbed.Aliased.Length) model.Problem.Size

    /// The same over the model's own rows, with its frequencies and groups.
    let lowerOthers (model: Compiled) (pieces: Piece[]) : Problem =
        let spec = model.Spec

        Problem(
            lowered model pieces,
            model.Problem.Size,
            spec.Observations,
            Option.toObj spec.Settings.Frequency,
            Option.toObj model.Smoothing.Groups
        )

    /// The model averaged over its outcomes at θ, whose j is the expected information; None if it has none there.
    let expected (model: Compiled) (theta: float[]) : Problem option =
        let weighted (outcome: Spec, chances: float[]) =
            if Array.forall ((=) 1.0) chances then
                outcome.Pieces
            else
                outcome.Pieces |> Array.map _.Times(Expr.Shared chances)

        model.Spec.Capabilities.Outcomes
        |> Option.map (fun outcomes -> outcomes (extended model theta) |> Seq.toArray)
        |> Option.filter (Array.forall (snd >> Vectors.AreFinite))
        |> Option.map (Array.collect weighted >> lowerOthers model)

    let isAliased (model: Compiled) (index: int) : bool =
        (not (isNull model.Parameters.Kept)
         && Array.BinarySearch(model.Parameters.Kept, index) < 0)
        || model.Absorbed |> Option.exists (_.Aliased >> Array.contains index)

    /// The first constraint that the point lies beyond, by more than rounding.
    let breached (model: Compiled) (working: float[]) : Constraint option =
        model.Constraints
        |> Array.tryFind (fun edge ->
            let size = Array.fold2 (fun sum n x -> sum + abs (n * x)) 0.0 edge.Normal working
            Vectors.Dot(edge.Normal, working) < edge.Limit - Tolerances.Infeasibility * size)

    /// The parameters that make up most of a working direction, in the units that `scales` gives to its coordinates.
    let culprits (model: Compiled) (shares: float[]) : string[] =
        let most =
            shares
            |> Array.fold (fun top share -> if abs share > top then abs share else top) 0.0

        [|
            for k in 0 .. shares.Length - 1 do
                if abs shares[k] >= 0.05 * most then
                    model.Names[if isNull model.Parameters.Kept then
                                    k
                                else
                                    model.Parameters.Kept[k]]
        |]
