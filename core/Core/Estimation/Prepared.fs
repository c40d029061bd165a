namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// The written penalties at one point, in working coordinates.
[<NoEquality; NoComparison>]
type internal Written =
    {
        Value: float
        Force: float[]
        Slope: Dense
    }

/// A model lowered for the engine, in coordinates in which its covariates are well conditioned.
[<NoEquality; NoComparison>]
type internal Prepared =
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
        Walls: Wall[]
        Written: (float[] -> Written) option
    }

module internal Prepared =
    let unitVector (size: int) (index: int) (value: float) : float[] =
        let vector = Array.zeroCreate size
        vector[index] <- value
        vector

    let private validate (spec: Spec) (names: string[]) (smoothing: Smoothing) : unit =
        if names.Length = 0 then
            Checks.refuse "The contribution depends on no parameter."

        if spec.Equations <> names.Length then
            Checks.refuse
                $"The model has {spec.Equations} equation(s) for {names.Length} parameter(s), {Checks.quoted names}; it needs one for each."

        if smoothing.Clusters = Some 1 && Spec.copies spec > 1.0 then
            Checks.refuse (
                "All rows are in a single cluster or window. Their scores sum to zero at the estimate, so e vanishes and "
                + "there is neither a bias adjustment nor a standard error. For one long series or one field, use "
                + "shorter windows (--window), HAC (--hac) or blocks."
            )

    let private ridgeWeights (spec: Spec) : float[] =
        let weights, place = Array.zeroCreate<float>(Spec.size spec), Spec.placeIn spec

        for size, elements in spec.Ridges do
            for element in elements do
                weights[place element] <- weights[place element] + size

        weights

    /// Whether a ridge or a written penalty holds each element of θ.
    let penalised (spec: Spec) : bool[] =
        let terms, place = spec.Penalty.Terms, Spec.placeIn spec
        let isHeld = ridgeWeights spec |> Array.map ((<>) 0.0)

        let note (element: Element) =
            isHeld[place element] <- true
            element.Parameter[element.Index]

        for term in Seq.append terms.Objectives (Seq.concat terms.Vectors) do
            Combinators.substitute note term |> ignore

        isHeld

    /// A penalty is a model with one row, so the engine differentiates it like any other.
    let private written (spec: Spec) (names: string[]) (right: Coordinates) (left: Coordinates) : float[] -> Written =
        let terms, layout, size = spec.Penalty.Terms, Layout spec.Parameters, names.Length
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
                match spec.Pairing with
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
                Force =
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

        for element, least, most in spec.Bounds do
            let k = Spec.placeIn spec element
            lower[k] <- max lower[k] least
            upper[k] <- min upper[k] most

            if lower[k] >= upper[k] || Double.IsNaN(least) || Double.IsNaN(most) then
                Checks.refuse $"The bounds of '{names[k]}' leave no room between them."

        lower, upper

    /// A constraint normal · θ ≥ limit.
    let wall
        (spec: Spec)
        (right: Coordinates)
        (left: Coordinates)
        (parameter: int)
        (description: string)
        (normal: float[])
        (limit: float)
        : Wall =
        {
            Normal = right.Pull normal
            Slack = left.Pull(Spec.toEquations spec normal)
            Limit = limit
            Parameter = parameter
            Description = description
        }

    /// Rows need a wall only where their response sits at the edge; elsewhere the objective falls to −∞ first.
    let private rangeWalls (spec: Spec) (make: string -> float[] -> float -> Wall) (size: int) : Wall[] =
        match spec.Regression with
        | Some regression when Double.IsFinite(fst regression.Range) || Double.IsFinite(snd regression.Range) ->
            [|
                for side, edge in [ 1.0, fst regression.Range; -1.0, snd regression.Range ] do
                    if Double.IsFinite edge then
                        let mean = (regression.Mean(Expr.Constant edge)).Value

                        for i in 0 .. spec.Observations - 1 do
                            if abs (regression.Response[i] - mean) < 1e-12 then
                                let x =
                                    Array.init size (fun k ->
                                        if k < regression.Beta.Length then
                                            side * regression.Design.Columns.[k].[i]
                                        else
                                            0.0)

                                let offset = regression.Offset |> Option.fold (fun _ values -> values[i]) 0.0

                                make
                                    $"the fitted mean of {spec.Source.Describe i} is {Checks.number mean}"
                                    x
                                    (side * (edge - offset))
            |]
        | _ -> [||]

    let create (conditioned: bool) (model: Spec) : Prepared =
        let spec = Spec.effective model
        let names, layout = Spec.names spec, Layout spec.Parameters
        let smoothing = Smoothing.create spec.Observations spec.Frequency spec.Kernel
        validate spec names smoothing

        let lowered =
            spec.Pieces
            |> Array.map (fun piece -> Lowering.Of(piece, layout, spec.IsObjective))

        let lower, upper = limits spec names
        let hasWritten = Terms.hasWritten spec.Penalty.Terms || not spec.Ridges.IsEmpty

        let plain () =
            let same = Coordinates(layout.Size) in struct (lowered, same, same)

        let struct (_, rightTried, leftTried) as tried =
            if conditioned then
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
                abs v > 1e-14 * size
                && (isHeld[k] || Double.IsFinite lower[k] || Double.IsFinite upper[k]))

        let struct (pieces, right, left) =
            if unbalanced || Array.exists needsAll rightTried.Relations then
                plain ()
            else
                tried

        let walls = ResizeArray<Wall>()

        let bound (k: int) (side: float) (limit: float) =
            if Double.IsFinite limit then
                walls.Add(
                    wall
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

        walls.AddRange(rangeWalls spec (wall spec right left -1) names.Length)

        {
            Spec = spec
            Names = names
            Problem =
                Problem(
                    pieces,
                    right.Size,
                    spec.Observations,
                    Option.toObj spec.Frequency,
                    Option.toObj smoothing.Groups
                )
            Smoothing = smoothing
            Parameters = right
            Equations = left
            IsUnbalanced = unbalanced && not hasWritten
            Lower = lower
            Upper = upper
            Walls = walls.ToArray()
            Written =
                if hasWritten then
                    Some(written spec names right left)
                else
                    None
        }

    let isAliased (model: Prepared) (index: int) : bool =
        not (isNull model.Parameters.Kept)
        && Array.BinarySearch(model.Parameters.Kept, index) < 0

    /// The first wall that the point lies beyond, by more than rounding.
    let breached (model: Prepared) (working: float[]) : Wall option =
        model.Walls
        |> Array.tryFind (fun wall ->
            let size = Array.fold2 (fun sum n x -> sum + abs (n * x)) 0.0 wall.Normal working
            Vectors.Dot(wall.Normal, working) < wall.Limit - 1e-12 * size)

    /// The parameters that make up most of a working direction, in the units that `scales` gives to its coordinates.
    let culprits (model: Prepared) (shares: float[]) : string[] =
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
