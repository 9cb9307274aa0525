using LHGstore.Worker.Checkpoints;

namespace LHGstore.Worker.Tests.Simulation;

/// <summary>A folder in memory whose writes can be made to stop part of the way.</summary>
internal sealed class MemoryStorage : ICheckpointStorage
{
    public SortedDictionary<string, byte[]> Files { get; } = new(StringComparer.Ordinal);

    /// <summary>Given a length, how many bytes get written before a failure; or null for no failure.</summary>
    public Func<int, int?> Tear { get; set; } = _ => null;

    public string Location => "memory";

    public long BytesWritten { get; private set; }

    public bool TryLock() => true;

    public IReadOnlyList<string> List() => [.. Files.Keys];

    public Stream OpenRead(string name) => Files.TryGetValue(name, out var bytes) ? new MemoryStream(bytes) : throw new FileNotFoundException(name);

    public ValueTask WriteAsync(string name, long offset, ReadOnlyMemory<byte> bytes, CancellationToken cancellation)
    {
        var (torn, kept) = (Tear(bytes.Length), Files.GetValueOrDefault(name, []));
        Array.Resize(ref kept, (int)offset);
        Files[name] = [.. kept, .. bytes.Span[..(torn ?? bytes.Length)]];
        BytesWritten += bytes.Length;
        return torn is null ? default : throw new IOException("No space left on device.");
    }

    public ValueTask PublishAsync(string name, ReadOnlyMemory<byte> bytes, CancellationToken cancellation)
    {
        // A failure may come before the rename or after it.
        var torn = Tear(2);
        if (torn != 0)
        {
            Files[name] = bytes.ToArray();
        }

        return torn is null ? default : throw new IOException("Input/output error.");
    }

    public void Delete(string name) => Files.Remove(Tear(1) is null ? name : throw new IOException("Input/output error."));

    public void Dispose()
    {
    }
}
