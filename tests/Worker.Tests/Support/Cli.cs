using System.CommandLine;
using System.Text;
using LHGstore.Worker.Commands;

namespace LHGstore.Worker.Tests.Support;

internal sealed record CliResult(int ExitCode, string Output, string Error)
{
    public string[] OutputLines => Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);
}

/// <summary>Runs commands in this process, in a folder of their own and with an empty environment.</summary>
internal sealed class Cli : IDisposable
{
    public string Directory { get; } = System.IO.Directory.CreateTempSubdirectory("lhgstore-").FullName;

    public Dictionary<string, string> Environment { get; } = [];

    /// <summary>Standard input.</summary>
    public byte[] Input { get; set; } = [];

    /// <summary>Writes a file under <see cref="Directory"/>, and returns its full path.</summary>
    public string WriteFile(string name, string content)
    {
        var path = Path.Combine(Directory, name);
        System.IO.Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        File.WriteAllText(path, content);
        return path;
    }

    public Task<CliResult> RunAsync(params string[] arguments) => RunAsync(CommandList.Create, arguments);

    public async Task<CliResult> RunAsync(Func<CommandContext, IEnumerable<Command>> commands, params string[] arguments)
    {
        using var output = new MemoryStream();
        using var error = new StringWriter();
        var context = new CommandContext(new MemoryStream(Input), output, TextWriter.Synchronized(error), Environment, Directory);
        var exitCode = await Shell.RunAsync(commands(context), arguments, context, TestContext.Current.CancellationToken);
        return new CliResult(exitCode, Encoding.UTF8.GetString(output.ToArray()), error.ToString());
    }

    public void Dispose() => System.IO.Directory.Delete(Directory, recursive: true);
}
