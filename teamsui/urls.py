from django.urls import include, path

urlpatterns = [path("", include("dashboard.urls"))]

handler400 = "dashboard.views.frame.error_pages.bad_request"
handler404 = "dashboard.views.frame.error_pages.not_found"
handler500 = "dashboard.views.frame.error_pages.server_error"
