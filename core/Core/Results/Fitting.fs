/// The ways in which a fit is made.
module internal RbmFunctional.Fitting

open System.Threading
open RbmFunctional.Core
open RbmFunctional.Engine

let run (threads: int) (cancellation: CancellationToken) (method: Method) (model: Model) : Fit =
    Checks.atLeast "The number of threads" 0 threads
    use _ = Workers.Limit threads
    use _ = Cancellation.Use cancellation
    use meter = Meter.OfFit()
    use _ = Lease.Recycle()

    let solution =
        Estimation.solve (Estimator.ofMethod method model.Compiled.Spec) model.Compiled

    meter.Finish()
    Fit(model, method, solution, Uncertainty.defaults)

let withOptions (options: Options) (fit: Fit) : Fit =
    Uncertainty.checkOptions options fit.Model.Spec

    let changed = Fit(fit.Model, fit.Method, fit.Solution, options)

    // A correction that cannot be made is refused now, not when the table is first read.
    changed.Uncertainty |> ignore
    changed
