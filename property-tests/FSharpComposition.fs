/// What F# users first try to write.
module RbmFunctional.PropertyTests.FSharpComposition

open FsCheck.FSharp
open RbmFunctional
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

[<Seeded(MaxTest = 10)>]
let ``comparisons, sums, powers and mixed dot products are the plain arithmetic`` () =
    Prop.forAll models (fun case ->
        let sample, beta = sampleOf case, Parameter.Vector [ "a"; "b" ]
        let x, a = Expr.Column sample.X, beta["a"]
        let model = Model.ofExpressions [ x - a; x - beta["b"] ]

        let equals (expected: float -> float) (expression: Expr) =
            near 1e-12 (Array.map expected sample.X) (Model.values [ 0.5; 2.0 ] expression model)

        Expr.Where((x .< a) &&& (-1.0 .<= x) ||| (x .> 2.0), x, Expr.Zero)
        |> equals (fun v -> if (v < 0.5 && -1.0 <= v) || v > 2.0 then v else 0.0)
        && Expr.Where(x .<> a, x, Expr.Where(x .>= a, a, x)) |> equals id
        && List.sum [ x; a; pown (x - a) 3 ]
           |> equals (fun v -> v + 0.5 + pown (v - 0.5) 3)
        && beta.Dot(1.0, x * a) |> equals (fun v -> 0.5 + v)
        && [ for element in beta -> element ] |> List.sum |> equals (fun _ -> 2.5))

[<Seeded(MaxTest = 10)>]
let ``a family of one's own is the built-in one`` () =
    Prop.forAll models (fun case ->
        let sample = sampleOf case
        let counts = sample.Noise |> Array.map (exp >> floor)

        let data =
            RegressionData.create (Design.FromColumns(struct ("x", sample.X)).WithIntercept()) counts

        let own =
            Family.create "own" [ "count", Link.log ] (fun row -> Density.Poisson(row.Response, row[0]))
            |> Family.withOutcomes Outcomes.Counts

        sameFits (Glm.model (Family.poisson Link.log) data) (Glm.model own data))

[<Seeded(MaxTest = 5)>]
let ``short spellings mean the long ones, and leave the others their inferred types`` () =
    Prop.forAll models (fun case ->
        let sample, mu = sampleOf case, Parameter.Scalar "mu"

        let table =
            Table.FromColumns(struct ("x", sample.X :> System.Collections.IEnumerable))

        let model = RowModels.Objective(table, fun row -> -Expr.Pow(row["x"] - mu, 2.0))
        let fitBy method = model.Fit method
        let fit = model.Fit(cancellationToken = System.Threading.CancellationToken.None)
        let isAbove (x: float) = if x > 0.5 then 1.0 else 0.0

        near 1e-9 (Seq.toArray (fitBy Method.M).Estimates) (fit.ToTable().Numbers "estimate")
        && table.Where(table["x"] .> 0.5).Numbers "x" = Array.filter (fun x -> x > 0.5) sample.X
        && Model.values [ 0.5 ] ((table["x"] .> mu) * 1.0) model = Array.map isAbove sample.X
        && ParameterVectors.Vector("b", 2, start = 1.0).Length =
            Parameter.Vector([ "a"; "b" ], start = [| 1; 1 |]).Length)
