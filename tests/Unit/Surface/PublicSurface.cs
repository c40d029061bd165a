using System.Reflection;
using PublicApiGenerator;

namespace RbmFunctional.Tests;

public class PublicSurface
{
    private static readonly Assembly[] Packages =
    [
        .. new[]
        {
            typeof(Expr),
            typeof(Model),
            typeof(Table),
            typeof(Report),
            typeof(Models),
            typeof(ModelChecks),
        }.Select(type => type.Assembly),
    ];

    [Fact]
    public void ACSharpCallerNeedsNoFSharpType()
    {
        static IEnumerable<Type> Parts(Type type) =>
            type.GenericTypeArguments.Append(type.GetElementType()).OfType<Type>().SelectMany(Parts).Append(type);
        Assert.Empty(
            from type in Packages.SelectMany(assembly => assembly.GetExportedTypes())
            where type.Namespace != "RbmFunctional.FSharp"
            from member in type.GetMethods().Concat<MethodBase>(type.GetConstructors())
            where
                member
                    .GetParameters()
                    .Select(parameter => parameter.ParameterType)
                    .Append((member as MethodInfo)?.ReturnType ?? type)
                    .SelectMany(Parts)
                    .Any(part => part.Namespace?.StartsWith("Microsoft.FSharp", StringComparison.Ordinal) == true)
            select $"{type.Name}.{member.Name}"
        );
    }

    [Fact]
    public void NothingIsPublicOutsideTheTwoNamespaces() =>
        Assert.Equal(
            ["RbmFunctional", "RbmFunctional.FSharp"],
            Packages
                .SelectMany(assembly => assembly.GetExportedTypes())
                .Select(type => type.Namespace)
                .Distinct()
                .Order()
        );

    /// <summary>A line may be added to these records, with RBM_RECORD_API=1. One that changes or goes breaks a promise to users.</summary>
    [Fact]
    public void TheRecordedApiAndFlagsAreAllStillThere()
    {
        var options = new ApiGeneratorOptions
        {
            IncludeAssemblyAttributes = false,
            ExcludeAttributes =
            [
                "Microsoft.FSharp.Core.CompilationMappingAttribute",
                "System.Runtime.CompilerServices.CompilerGeneratedAttribute",
            ],
        };
        IEnumerable<string> flags = new[] { "fit", "select", "show" }.SelectMany(command =>
            Rbm(command, "--help")
                .Output.Split('\n')
                .Select(line => line.Trim().Split(' ')[0])
                .Where(word => word.StartsWith("--", StringComparison.Ordinal))
                .Select(flag => $"rbm {command} {flag}")
        );
        Assert.All(
            Packages
                .Select(assembly => (assembly.GetName().Name, Text: assembly.GeneratePublicApi(options)))
                .Append(("rbm", string.Join('\n', flags))),
            surface =>
            {
                string path = Path.Join(Root, "api", surface.Item1 + ".txt");
                string[] now = surface.Item2.ReplaceLineEndings("\n").Split('\n'),
                    recorded = File.Exists(path) ? File.ReadAllLines(path) : [];
                Assert.Empty(Qualified(recorded).Except(Qualified(now)));
                if (Environment.GetEnvironmentVariable("RBM_RECORD_API") == "1")
                {
                    File.WriteAllLines(path, recorded = now);
                }

                Assert.Empty(Qualified(now).Except(Qualified(recorded)));
            }
        );
    }

    /// <summary>Each line with the declarations that enclose it.</summary>
    private static IEnumerable<string> Qualified(string[] lines)
    {
        var enclosing = new Stack<string>();
        foreach ((int place, string line) in lines.Select(line => line.Trim()).Index())
        {
            if (line == "{")
            {
                enclosing.Push(lines[place - 1].Trim());
            }
            else if (line == "}")
            {
                enclosing.Pop();
            }
            else
            {
                yield return $"{string.Join(" / ", enclosing.Reverse())} / {line}";
            }
        }
    }
}
