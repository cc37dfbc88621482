# frozen_string_literal: true

# Notes which Ruby this is, as the adapter would say it. The first runner loads this through RUBYOPT,
# because Bundler and the files that `.rspec` requires can fail before the adapter is loaded.
File.write(File.join(__dir__, "runtime"), "#{RUBY_ENGINE} #{RUBY_VERSION[/\d+\.\d+/]}")
others = ENV.fetch("RUBYOPT", "").sub(%r{-r\S+/makespan_runtime\.rb ?}, "")
ENV["RUBYOPT"] = others.empty? ? nil : others
