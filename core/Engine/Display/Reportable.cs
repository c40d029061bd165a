using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>A result that shows as a table: in HTML in a notebook, and as text anywhere else.</summary>
[TypeFormatterSource(typeof(NotebookFormatter))]
public abstract class Reportable
{
    internal Reportable()
    {
    }

    /// <summary>The result as a text table.</summary>
    public override string ToString() => Render("Text");

    /// <summary>The reports are built on the results, so the results can only find them by name.</summary>
    internal string Render(string format) =>
        Type.GetType("RbmFunctional.Reports.Display, RbmFunctional.Reports")?.GetMethod(format)?.CreateDelegate<Func<Reportable, string>>()(this)
        ?? GetType().Name;
}
