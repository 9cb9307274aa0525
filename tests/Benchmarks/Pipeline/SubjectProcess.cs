using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;

namespace LHGstore.Benchmarks.Pipeline;

/// <summary>Starts a <see cref="Subject"/> and asks it things. Disposing of it kills it.</summary>
internal sealed class SubjectProcess : IDisposable
{
    private readonly Process _process;
    private readonly BlockingCollection<string> _lines = [];

    public SubjectProcess(string kind, params IEnumerable<string> assignments)
    {
        var executable = Path.ChangeExtension(typeof(Subject).Assembly.Location, OperatingSystem.IsWindows() ? ".exe" : null);
        var start = new ProcessStartInfo(executable, [Subject.CommandName, kind, .. assignments]) { RedirectStandardInput = true, RedirectStandardOutput = true };
        _process = Process.Start(start) ?? throw new InvalidOperationException($"{executable} did not start.");
        _process.OutputDataReceived += (_, received) =>
        {
            AssignedAt = received.Data?.Contains("was assigned", StringComparison.Ordinal) == true ? Stopwatch.GetTimestamp() : AssignedAt;
            _lines.Add(received.Data ?? "ended");
        };
        _process.BeginOutputReadLine();
    }

    /// <summary>When it last logged that its group had given it a shard.</summary>
    public long AssignedAt { get; private set; }

    public Dictionary<string, double> Ask(string command)
    {
        _process.StandardInput.WriteLine(command);
        Dictionary<string, double> answers = [];
        for (string line; (line = _lines.Take()) != "done";)
        {
            if (line.Split(' ') is [var name, var number] && double.TryParse(number, CultureInfo.InvariantCulture, out var value))
            {
                answers[name] = value;
            }
            else
            {
                Console.Error.WriteLine(line != "ended" ? $"    {line}" : throw new InvalidOperationException("The subject ended early."));
            }
        }

        return answers;
    }

    /// <summary>Lets it drain, write its checkpoint and leave its group.</summary>
    public void Stop()
    {
        _process.StandardInput.Close();
        _process.WaitForExit();
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
        _lines.Dispose();
    }
}
