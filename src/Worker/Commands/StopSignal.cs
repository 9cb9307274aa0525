using System.Runtime.InteropServices;

namespace LHGstore.Worker.Commands;

/// <summary>
/// Turns the first Ctrl-C or SIGTERM into a request to stop, for a command that has work to drain. A second ends the process,
/// as the first does for any other command.
/// </summary>
internal sealed class StopSignal : IDisposable
{
    private readonly CancellationTokenSource _source;
    private readonly PosixSignalRegistration[] _registrations;

    public StopSignal(CommandContext context, CancellationToken cancellation)
    {
        _source = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        _registrations = context.OwnsProcess
            ? [PosixSignalRegistration.Create(
                PosixSignal.SIGINT, Stop), PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop)]
            : [];
    }

    public CancellationToken Token => _source.Token;

    public void Dispose()
    {
        Array.ForEach(_registrations, registration => registration.Dispose());
        _source.Dispose();
    }

    private void Stop(PosixSignalContext signal)
    {
        signal.Cancel = !_source.IsCancellationRequested;
        _ = _source.CancelAsync();
    }
}
