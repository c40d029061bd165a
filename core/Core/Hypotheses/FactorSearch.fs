namespace RbmFunctional.Core

open RbmFunctional.Engine

/// A hypothesis about a covariance matrix, as one about its factor: Linear·x + xᵀ Quadratic x = Value.
[<NoEquality; NoComparison>]
type internal CurvedHypothesis =
    {
        Linear: float[]
        Quadratic: Dense
        Value: float
        /// The size against which a violation is measured.
        Scale: float
    }

    member this.Violation(x: float[]) : float =
        Vectors.Dot(this.Linear, x) + Vectors.Dot(x, this.Quadratic.Times x)
        - this.Value

/// What is needed to maximise under hypotheses, where several random effects must keep a covariance matrix.
[<NoEquality; NoComparison>]
type internal FactorSearch =
    {
        /// The model in its matrices' Cholesky factors.
        Model: Compiled
        /// The working coordinates of each matrix.
        Coordinates: int[] list
        /// A point whose matrices are positive definite.
        Inside: Lazy<float[]>
    }

/// Restricted maxima over Cholesky factors. A hypothesis about a matrix is quadratic there, and is met by the method of multipliers.
module internal FactorSearch =
    /// None for a model whose matrices are single variances, which their bounds keep in range.
    let create (model: Compiled) : FactorSearch option =
        let places = Semidefinite.placesOf model.Spec

        let coordinate (place: int) =
            Seq.init model.Parameters.Size (Compiled.elementOf model)
            |> Seq.findIndex ((=) place)

        if places |> List.forall (fun own -> own.Length = 1) then
            None
        else
            Semidefinite.inFactors model
            |> Option.map (fun inFactors ->
                {
                    Model =
                        { inFactors with
                            Problem = inFactors.Problem.WithFineness model.Problem.Fineness
                        }
                    Coordinates = places |> List.map (Array.map coordinate)
                    Inside = Later.make (fun () -> Compiled.pointOf model (Seq.head (Starts.candidates model)))
                })

    /// A search starts this share of the way inside, since a zero on a factor's diagonal has no slope to leave by.
    [<Literal>]
    let private Inwards = 0.02

    /// A curved hypothesis is met when its violation is below this share of its scale.
    [<Literal>]
    let private Met = 1e-8

    /// The first weight of a squared violation, for each row. A group's information on a log variance is at most a half.
    [<Literal>]
    let private Stiffness = 20.0

    [<Literal>]
    let private MostRounds = 25

    /// The coordinate, row and column of each element of each matrix, with that matrix's coordinates.
    let private elements (search: FactorSearch) : (int * (int * int) * int[]) list =
        [
            for own in search.Coordinates do
                for k, cell in Array.zip own (Semidefinite.cells own) -> k, cell, own
        ]

    /// The row and the column of the factor that vanish, if the hypothesis says that a variance is zero.
    let private vanishing (search: FactorSearch) (row: float[], value: float) : int list =
        [
            for k, (r, c), own in elements search do
                if
                    r = c
                    && value = 0.0
                    && Rows.where (fun each -> row[each] <> 0.0) row.Length = [| k |]
                then
                    for other, (i, j) in Array.zip own (Semidefinite.cells own) do
                        if i = r || j = r then
                            other
        ]

    /// The hypotheses with those that they imply, each once: a variance of zero takes its covariances with it.
    let completed (search: FactorSearch) (hypotheses: (float[] * float) list) : (float[] * float) list =
        let zeros = List.collect (vanishing search) hypotheses |> List.distinct

        let isImplied (row: float[], value: float) =
            value = 0.0
            && Seq.isEmpty (Rows.where (fun k -> row[k] <> 0.0) row.Length |> Seq.except zeros)

        List.filter (isImplied >> not) hypotheses
        @ [ for k in zeros -> Vectors.Unit(search.Model.Problem.Size, k, 1.0), 0.0 ]

    let private curved (search: FactorSearch) (near: float[]) (row: float[], value: float) : CurvedHypothesis =
        let linear, quadratic = Array.copy row, Dense(row.Length, row.Length)

        for k, (r, c), own in elements search do
            linear[k] <- 0.0

            for inner in 0..c do
                let a, b = own[Integral.Place(r, inner)], own[Integral.Place(c, inner)]
                quadratic[a, b] <- quadratic[a, b] + 0.5 * row[k]
                quadratic[b, a] <- quadratic[b, a] + 0.5 * row[k]

        let size (k: int, (r: int, c: int), own: int[]) =
            abs row[k]
            * sqrt (near[own[Integral.Place(r, r)]] * near[own[Integral.Place(c, c)]])

        {
            Linear = linear
            Quadratic = quadratic
            Value = value
            Scale = List.sumBy size (elements search) + abs value
        }

    /// The point less λv + ½ρv², for the violation v.
    let private pulled (weight: float) (point: Point) (hypothesis: CurvedHypothesis, multiplier: float) : Point =
        let x, rho = point.Local.Theta, weight / hypothesis.Scale ** 2.0
        let violation = hypothesis.Violation x
        let gradient = Vectors.Plus(hypothesis.Linear, 2.0, hypothesis.Quadratic.Times x)
        let force = multiplier + rho * violation
        let outer = Dense.Of(x.Length, x.Length, fun r c -> gradient[r] * gradient[c])

        { point with
            Value = point.Value - violation * (multiplier + 0.5 * rho * violation)
            Score = Vectors.Plus(point.Score, -force, gradient)
            Slope = point.Slope.Plus(rho, outer).Plus(2.0 * force, hypothesis.Quadratic)
        }

    let private climb (goal: Target) (hypotheses: CurvedHypothesis list) (start: float[]) : float[] option =
        let worst (x: float[]) =
            List.fold
                (fun most (each: CurvedHypothesis) -> max most (abs (each.Violation x) / each.Scale))
                0.0
                hypotheses

        let rec round (left: int) (weight: float) (multipliers: float list) (from: float[]) =
            let evaluate (withE: bool) (x: float[]) =
                goal.Evaluate withE x
                |> Option.map (fun point -> List.fold (pulled weight) point (List.zip hypotheses multipliers))

            evaluate true from
            |> Option.map (Solver.solve { goal with Evaluate = evaluate } goal.Held)
            // Beside a zero on its diagonal a factor is not unique, though its square is.
            |> Option.filter (fun search -> search.Ending.IsConverged || search.Ending.IsSingular)
            |> Option.bind (fun search ->
                let x = search.Point.Local.Theta

                let next (each: CurvedHypothesis) (multiplier: float) =
                    multiplier + weight * each.Violation x / each.Scale ** 2.0

                if worst x <= Met then
                    Some x
                elif left = 0 then
                    None
                else
                    let stiffer = if worst x > 0.1 * worst from then 10.0 * weight else weight
                    round (left - 1) stiffer (List.map2 next hypotheses multipliers) x)

        round MostRounds (Stiffness * goal.Rows) (List.map (fun _ -> 0.0) hypotheses) start

    /// The nearest point at which some independent linear hypotheses hold.
    let private projected (hypotheses: (float[] * float) list) (x: float[]) : float[] option =
        let rows = Dense.OfRows([| for row, _ in hypotheses -> row |], x.Length)
        let gaps = Vectors.Minus([| for _, value in hypotheses -> value |], rows.Times x)

        if hypotheses.IsEmpty then
            Some x
        else
            Factor.Cholesky(rows.Times(rows.Transpose()))
            |> Option.ofObj
            |> Option.map (fun factor -> Vectors.Plus(x, 1.0, rows.TransposeTimes(factor.Solve gaps)))

    /// The maximum under the hypotheses, as a point of the model itself. The terms must not depend on how a matrix is written.
    let maximise
        (search: FactorSearch)
        (terms: Terms)
        (hypotheses: (float[] * float) list)
        (from: float[])
        : float[] option =
        let model, near = search.Model, Array.copy from

        for k, _, _ in elements search do
            near[k] <- (1.0 - Inwards) * from[k] + Inwards * search.Inside.Value[k]

        let ofMatrices, others =
            hypotheses
            |> List.partition (fun (row, _) -> elements search |> List.exists (fun (k, _, _) -> row[k] <> 0.0))

        let zeros = List.collect (vanishing search) ofMatrices |> List.distinct
        let linear = others @ [ for k in zeros -> Vectors.Unit(from.Length, k, 1.0), 0.0 ]

        let goal =
            { Adjustment.target model terms model.Aliases with
                Held =
                    ActiveSet.ofConstraints (
                        model.Aliases.Constraints
                        @ [ for row, value in linear -> ActiveSet.equality row row value ]
                    )
            }

        projected linear (Semidefinite.toFactors search.Coordinates near)
        |> Option.bind (climb goal (List.map (curved search near) ofMatrices))
        |> Option.map (Semidefinite.toMatrices search.Coordinates)
